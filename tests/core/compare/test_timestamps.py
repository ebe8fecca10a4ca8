import gzip
import io
import struct
import tarfile
import zipfile
import zlib

import pytest

from scicase.compare.timestamps import differ_only_in_time


def as_gzip(data, day):
    return gzip.compress(data, mtime=day * 86400)


def as_zip(data, day):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(zipfile.ZipInfo("f", (2020, 1, day, 0, 0, 0)), data)
    return buffer.getvalue()


def as_tar_gz(data, day):
    buffer, member = io.BytesIO(), tarfile.TarInfo("f")
    member.size, member.mtime = len(data), day * 86400
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        archive.addfile(member, io.BytesIO(data))
    return as_gzip(buffer.getvalue(), day)


def as_png(data, day):
    chunks = [
        (b"tIME", bytes([7, 228, 1, day, 0, 0, 0])),
        (b"tEXt", b"date:create\0%d" % day),
        (b"IDAT", data),
    ]
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))
        for kind, body in chunks
    )


def as_pdf(data, day):
    return b"%%PDF-1.4\n<< /CreationDate (D:202001%02d) >>\nstream\n%s\nendstream" % (day, data)


@pytest.mark.parametrize("wrap", [as_gzip, as_zip, as_tar_gz, as_png, as_pdf])
def test_only_a_time_may_differ(wrap):
    assert differ_only_in_time(wrap(b"result 1", 1), wrap(b"result 1", 2))
    assert not differ_only_in_time(wrap(b"result 1", 1), wrap(b"result 2", 2))
    assert not differ_only_in_time(wrap(b"result 1", 1), wrap(b"result 1", 2)[:20])


@pytest.mark.needs("r")
def test_a_real_plot_from_r(lab):
    run = lab.audit("Rscript -e 'pdf(\"p.pdf\"); plot(1:9); invisible(dev.off())'; sleep 1")
    assert [d.kind for d in lab.unit.repeat(run).differences] == ["embedded-time"]

"""How golden/ was made, by release 0.1.0. Those files are NEVER to be made again.

They stand for what users have on their disks. If a test of them fails, mend the reader. A later
release may add a folder of its own beside them.

    unshare -Urmunpf --mount-proc RELEASE/.venv/bin/python -m tests.release.make_goldens FOLDER

The hub's tokens, passwords and secret key were made for these files, and guard nothing.
"""

import fcntl
import json
import os
import shutil
import socket
import struct
import subprocess
import sys
import tempfile
from pathlib import Path

import scicase
from tests.release import routes, study
from tests.release.command import PLUGIN, clean_environment, output_of
from tests.release.goldens import unpack
from tests.support.hub import PASSWORD, Server
from tests.support.lab import SCICASE, wait_until
from tests.support.sumatra import record_named

TOP = Path("/srv")
WORK = TOP / "study"
QUEUED = {
    "changed": "--give data.csv=other.csv --env SEED=7 --ignore *.log -- steps queued",
    "partial": "--only join --downstream --no-reuse --backend namespace",
}


def become_neutral():
    socket.sethostname("golden")
    subprocess.run(["mount", "-t", "tmpfs", "tmpfs", TOP], check=True)
    set_flags, up = 0x8914, 1
    with socket.socket() as any_socket:
        fcntl.ioctl(any_socket, set_flags, struct.pack("16sH22x", b"lo", up))
    os.environ.clear()
    os.environ["PATH"] = "/usr/bin:/bin"
    os.environ.update(clean_environment(TOP), SCICASE_AUTHOR="author")
    sys.path.append(str(PLUGIN))
    tempfile.tempdir = str(TOP)
    WORK.mkdir()
    os.chdir(WORK)


def pack(target, top, *names):
    """Without the locks, and the space that a store reserves."""
    passing = shutil.ignore_patterns("*.lock", "reserve")
    with tempfile.TemporaryDirectory() as folder:
        for name in names:
            shutil.copytree(top / name, Path(folder, name), ignore=passing)
        shutil.make_archive(target, "gztar", folder)


def write_json(path, value):
    path.write_text(json.dumps(value, indent=1) + "\n")


def make_store(target):
    study.lay_out(WORK)
    unit = study.record(WORK)
    typed = iter(["bin/upper other.csv typed.csv", "bin/print typed.csv", None])
    shell = unit.audit_shell(lambda folder: next(typed), cwd=WORK, env={"PATH": f"{WORK}/bin"})
    shell.annotate(tags="shell")
    unit.push("shelf")
    unit.checkout("audit", TOP / "checkout")
    (TOP / "checkout/data.csv").write_text("edited,9\n")
    unit.export(target / "study.sciunit")
    pack(target / "store", TOP, "scicase", "checkout")
    return unit


def make_hub(target, unit):
    server = Server().start("--allow-repeats")
    for name in ("author", "reviewer"):
        added = server.admin("add", name, "--may-repeat", "--password-stdin", stdin=PASSWORD)
        server.tokens[name] = added.stdout.split()[-1]
    os.environ.update(SCICASE_HUB_URL=server.url, SCICASE_HUB_TOKEN=server.tokens["author"])
    unit.push("hub")
    unit.publish("hub")
    copy_secret = unit.copy(["given"]).token.partition("@")[0]

    reviewer = {"token": server.tokens["reviewer"], "home": TOP / "reviewer"}
    theirs = scicase.open(f"{server.url}/projects/author/study", home=reviewer["home"])
    repeats = [theirs.repeat("e1"), theirs.repeat("e1", env={"SEED": "9"})]
    theirs.push("hub", repeats, token=reviewer["token"])
    for run in repeats:
        scicase.Hub(**reviewer).propose(run, "author/study/e1", comment="Please look.")
    scicase.Hub().answer(1, True, comment="Thank you.")

    with server.api("author") as api, routes.sumatra_client(server, "author") as sumatra:
        api.post("project/push/notebook", json={"goals": "To count."}).raise_for_status()
        api.post("record/push/notebook", json=routes.STATED_RECORD).raise_for_status()
        sumatra.put("/notebook/smt/", json=record_named("smt")).raise_for_status()
    asked = [("author", "request/list"), ("author", "search?q=drive"), ("reviewer", "job/limits")]
    for name, project in ("author", "study"), ("author", "notebook"), ("reviewer", "study"):
        asked += [(name, f"{verb}/{name}/{project}") for verb in ("project/pull", "record/display")]
    answers = [[name, path, server.api(name).get(path).json()] for name, path in asked]

    jobs = queue_jobs(server)
    server.kill()
    server.sql("DROP TRIGGER stay_queued")
    pack(target / "hub", server.top, "data")
    known = {"url": server.url, "tokens": server.tokens, "password": PASSWORD, "copy": copy_secret}
    write_json(target / "hub.json", known | {"jobs": jobs, "answers": answers})


def queue_jobs(server):
    """The hub would start a job at once, so its database is made to refuse that."""
    server.sql(
        "CREATE TRIGGER stay_queued BEFORE UPDATE ON hub_job BEGIN SELECT RAISE(ABORT, 'held'); END"
    )
    jobs = {}
    for name, options in QUEUED.items():
        words = [SCICASE, "repeat", "audit", "--on", "hub", *options.split()]
        with subprocess.Popen(words, stdin=subprocess.DEVNULL) as client:
            wait_until(lambda: len(server.sql("SELECT id FROM hub_job")) > len(jobs))
            client.kill()
        jobs[name] = server.sql("SELECT id FROM hub_job ORDER BY created")[-1][0]
    return jobs


def note_answers(target):
    """From the packed files, in a new place each time, just as the tests ask."""
    for name in ("store", "file"):
        answers = {}
        for part in ("stored", "continued"):
            with tempfile.TemporaryDirectory() as top:
                if name == "store":
                    unpack(target / "store.tar.gz", top)
                source = [target / "study.sciunit"] if name == "file" else []
                answers[part] = json.loads(output_of("answers", top, part, *source))
        write_json(target / f"{name}.json", answers)


if __name__ == "__main__":
    target = Path(sys.argv[1]).resolve()
    target.mkdir()  # It refuses to replace what is there.
    become_neutral()
    make_hub(target, make_store(target))
    os.chdir(TOP)
    shutil.rmtree(WORK)
    note_answers(target)

"""A real sshd on loopback, for this user, whose Scicase has a store of its own."""

import contextlib
import getpass
import os
import socket
import subprocess

from tests.support.lab import wait_until
from tests.support.needs import program

# Run by root, sshd wants a folder in /run and an account. It gets both in a namespace of its own.
_AS_ROOT = """
mount -t tmpfs none /run
mkdir /run/sshd
if ! getent passwd sshd > /dev/null; then
    { cat /etc/passwd; echo sshd:x:65533:65534::/run/sshd:/bin/false; } > /run/passwd
    mount --bind /run/passwd /etc/passwd
fi
exec "$@"
"""


class Sshd:
    """`ssh` is the command that reaches it as `host`, and notes in a file what it sends."""

    def __init__(self, lab):
        self.folder = folder = lab.top / "ssh"
        self.home, self.host = lab.top / "remote", f"{getpass.getuser()}@far"
        folder.mkdir()
        for name in ("host", "user"):
            subprocess.run(
                ["ssh-keygen", "-qt", "ed25519", "-N", "", "-f", folder / name], check=True
            )
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        (folder / "sshd_config").write_text(f"""ListenAddress 127.0.0.1:{self.port}
            HostKey {folder}/host
            AuthorizedKeysFile {folder}/user.pub
            PasswordAuthentication no
            StrictModes no
            UsePAM no
            PidFile none
            SetEnv SCICASE_HOME={self.home} HOME={folder} SCICASE_DEPRECATIONS=error
        """)
        (folder / "config").write_text(f"""Host far
            HostName 127.0.0.1
            Port {self.port}
            IdentityFile {folder}/user
            UserKnownHostsFile {folder}/known
            StrictHostKeyChecking accept-new
            BatchMode yes
        """)
        (folder / "ssh").write_text(
            f'#!/bin/bash\necho a banner\nexec ssh -F {folder}/config "$@" < <(tee {folder}/sent)\n'
        )
        (folder / "ssh").chmod(0o755)
        self.ssh = str(folder / "ssh")
        sshd = program("sshd")
        argv = [sshd, "-Df", folder / "sshd_config", "-E", folder / "log"]
        # From OpenSSH 9.8 it has helpers, which a copy that was only unpacked must be told of.
        for option, name in (("SshdSessionPath", "sshd-session"), ("SshdAuthPath", "sshd-auth")):
            if (helper := sshd.parents[1] / "lib/openssh" / name).exists():
                argv += ["-o", f"{option}={helper}"]
        if os.geteuid() == 0:
            argv = ["unshare", "-m", "sh", "-ec", _AS_ROOT, "sh", *argv]
        self._server = subprocess.Popen(argv)
        wait_until(self._listens)

    def _listens(self):
        assert self._server.poll() is None, (self.folder / "log").read_text()
        with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", self.port)):
            return True
        return False

    @property
    def sent(self):
        return (self.folder / "sent").stat().st_size

    def close(self):
        self._server.terminate()
        self._server.wait()

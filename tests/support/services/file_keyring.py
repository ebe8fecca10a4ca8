"""A keyring in a file of $HOME, for PYTHON_KEYRING_BACKEND."""

import json
from pathlib import Path

from keyring.backend import KeyringBackend


class FileKeyring(KeyringBackend):
    priority = 1

    def _all(self):
        file = Path.home() / "keyring.json"
        return file, json.loads(file.read_text()) if file.exists() else {}

    def get_password(self, service, username):
        return self._all()[1].get(f"{service} {username}")

    def set_password(self, service, username, password):
        file, kept = self._all()
        file.write_text(json.dumps(kept | {f"{service} {username}": password}))

    def delete_password(self, service, username):
        self.set_password(service, username, None)

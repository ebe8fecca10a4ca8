"""The digest of a file on this machine, as the store would name its bytes."""

from blake3 import blake3


def digest_of_file(path: bytes) -> str:
    hasher = blake3()
    with open(path, "rb") as file:
        while block := file.read(1 << 20):
            hasher.update(block)
    return hasher.hexdigest()

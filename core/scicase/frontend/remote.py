"""What ssh starts on the other machine."""

from scicase.remote.server import main as serve

__all__ = ["serve"]

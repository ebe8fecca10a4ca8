"""Writing the user's files whole or not at all."""

from scicase.atomic_write import save_file

__all__ = ["save_file"]

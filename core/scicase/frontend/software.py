"""A run's packages as a tree."""

from scicase.inventory.documents import branches

__all__ = ["branches"]

"""Sciunits on their way out of the store and into it: files, repositories, other machines."""

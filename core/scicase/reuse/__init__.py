"""Lets a recorded step stand in for one that would do the same. When in doubt, it runs."""

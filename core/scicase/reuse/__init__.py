"""A cache of recorded steps, so that a changed repeat skips those that would do the same.

A step is an exec with all that it spawns. It is reused if its key is the same (cache_key.py) and
the files that it found are too (entry.py). When in doubt, it runs.
"""

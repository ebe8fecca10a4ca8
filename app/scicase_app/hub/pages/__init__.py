"""The pages for people. None has a script."""

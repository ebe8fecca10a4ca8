"""Gives a container other files, arguments or variables."""

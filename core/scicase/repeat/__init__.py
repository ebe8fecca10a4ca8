"""Runs a container again, and judges the result."""

"""Compares two runs, and gives the verdict."""

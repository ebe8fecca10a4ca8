"""Cuts some steps out of a run, with just what they need."""

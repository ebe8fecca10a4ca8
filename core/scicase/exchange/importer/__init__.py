"""Brings in someone else's runs: detect the format, validate, take the objects, commit."""

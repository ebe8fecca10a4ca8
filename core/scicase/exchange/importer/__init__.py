"""Brings in someone else's runs: validate the records, take the objects, commit."""

"""Sumatra's record-store protocol."""

"""Choosing steps and changing inputs before a repeat."""

"""Drives the tracer, and turns its events into a run record and stored files."""

"""Runs in relation to one another: search, comparing, analogies, sweeps and the sheet."""

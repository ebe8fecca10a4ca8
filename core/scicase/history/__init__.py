"""Runs beside one another: their differences, analogies between them, and search."""

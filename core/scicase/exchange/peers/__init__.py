"""Reads what ReproZip and Sciunit have packed."""

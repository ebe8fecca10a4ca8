"""Audits, repeats and other long work, each in a process of its own, one after another."""

"""Outputs of runs in a LaTeX paper."""

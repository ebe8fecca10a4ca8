"""Pipelines made from the runs of any sciunits: their wires, their credits and their claims."""

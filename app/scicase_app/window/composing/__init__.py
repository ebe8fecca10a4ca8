"""Putting a pipeline together from the steps of any runs."""

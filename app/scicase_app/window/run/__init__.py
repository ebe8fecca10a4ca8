"""The list of runs, and the tabs that show one run."""

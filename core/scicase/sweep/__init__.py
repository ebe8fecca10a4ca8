"""Many changed repeats of one run, side by side on this machine or on a cluster."""

"""Repeats on another machine: over ssh, on a hub, or on a worker of a cluster."""

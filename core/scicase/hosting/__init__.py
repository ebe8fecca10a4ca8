"""What the hub's server asks of the library. It is not public API."""

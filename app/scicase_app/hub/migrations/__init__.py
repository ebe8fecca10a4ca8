"""Each is a version of the hub's database, and is never changed once released."""

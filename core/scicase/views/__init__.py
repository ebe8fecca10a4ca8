"""What the API shows of one stored run, as plain data. Paths and arguments are strings."""

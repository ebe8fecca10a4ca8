"""What is said about runs, so that the command line, the window and the hub say the same."""

"""Reads what users type, for the command line and the window alike."""

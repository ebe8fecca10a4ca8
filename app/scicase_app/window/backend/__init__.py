"""The window's helper processes and threads, and its messages to them."""

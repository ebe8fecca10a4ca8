"""Runs a command under ptrace, in a process of its own, and reports events."""

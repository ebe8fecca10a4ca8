"""What is said of sizes, times, paths and commands."""

from scicase.text import command_line, counted, duration, printable, short_path, size, some

__all__ = ["command_line", "counted", "duration", "printable", "short_path", "size", "some"]

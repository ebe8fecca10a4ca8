"""Scicase on the user's machine: the menu entry, Qt's libraries, the crash log and LaTeX."""

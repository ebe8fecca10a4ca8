"""The faces of Scicase: the command line and the window. Nothing here is public API."""

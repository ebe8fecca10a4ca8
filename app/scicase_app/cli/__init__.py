"""The command line. It never imports Qt unless the window is asked for."""

"""Public repositories, over HTTP."""

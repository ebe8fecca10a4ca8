"""The graph page: canvas, inspector, and the process that does their heavy work."""

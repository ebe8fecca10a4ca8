"""The graph of processes and file versions, and what can be computed from it."""

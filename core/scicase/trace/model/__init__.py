"""What the traced calls mean: the file tree, file versions, pipes and execs."""

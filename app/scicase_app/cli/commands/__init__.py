"""The verbs, grouped by task. Each parses its options, calls the library, and prints."""

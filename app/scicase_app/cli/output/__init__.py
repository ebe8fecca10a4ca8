"""What the verbs print: messages, reports and JSON."""

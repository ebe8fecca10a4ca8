"""The experiment's standard input, output and other inherited descriptors."""

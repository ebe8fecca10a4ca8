"""The public classes and functions. Import them from `scicase`, not from here."""

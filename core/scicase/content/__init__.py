"""What is inside a file: reading, showing and comparing text, tables and pictures."""

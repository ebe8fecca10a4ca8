"""Which package a file of this machine belongs to. Only databases are read; nothing is run."""

"""Keeps a repeat in its private tree without a namespace, by rewriting its calls."""

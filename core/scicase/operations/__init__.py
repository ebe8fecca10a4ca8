"""Whole operations that join several packages: an audit, a repeat anywhere, the self-test."""

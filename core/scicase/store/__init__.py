"""The deduplicated store of bytes and the catalogue of runs. docs/store.md has the format."""

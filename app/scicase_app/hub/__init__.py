"""The hub: an optional server. docs/hub.md describes it."""

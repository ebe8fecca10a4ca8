"""The client of a hub. docs/hub-api.md describes what it says."""

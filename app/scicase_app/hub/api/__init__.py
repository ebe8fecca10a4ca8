"""The routes for programs. docs/hub-api.md describes them."""

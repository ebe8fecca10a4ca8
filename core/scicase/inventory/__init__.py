"""The software that runs used: its tree, its bill of materials, and where else it was used."""

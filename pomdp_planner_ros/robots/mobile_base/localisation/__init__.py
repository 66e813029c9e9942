"""The belief over the base's pose."""

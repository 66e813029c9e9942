"""Solvers: they know models only through the contracts in core."""

"""Contracts that models, solvers and tasks share, and the machinery that compiles them."""

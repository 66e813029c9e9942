"""Online solvers that grow a belief tree from a sampling model."""

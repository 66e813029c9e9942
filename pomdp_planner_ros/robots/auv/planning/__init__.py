"""When to surface, as a constrained model."""

"""Navigation by motion primitives, as in the lazy heuristic search paper."""

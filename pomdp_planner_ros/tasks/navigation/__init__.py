"""Navigation on a robot: the belief from its sensors, and what keeps its motion safe."""

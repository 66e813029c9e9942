"""The AUV tasks: the paper's grid problems, and a vehicle with real sensors."""

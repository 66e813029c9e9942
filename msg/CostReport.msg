# What a solver that keeps a budget expects, with a number for each cost; empty from other solvers.
# The one cost of the auv task is the chance of failure.
float64[] expected  # from here on
float64[] budget    # what is left to spend
bool kept           # whether a policy was found within the budget

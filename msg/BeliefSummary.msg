# The belief in a few numbers. The task defines the components of a state.
std_msgs/Header header
float64[] most_likely   # centre of the heaviest mode
float64[] deviation     # standard deviation of each component
uint32 particles
float64 effective_size  # how many equally weighted particles the belief is worth
uint32 collapses        # times that no particle explained a reading

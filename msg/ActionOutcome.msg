# An action of the model has been carried out, and this was observed.
std_msgs/Header header
float64[] action       # a discrete action is its index
float64[] observation  # for a goal model, one whole number, and -1 at a goal
bool terminal          # the run has ended; for a goal model, at a goal or in a dead end

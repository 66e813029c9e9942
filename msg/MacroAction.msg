# A sequence of primitive actions, in the order they are carried out.
std_msgs/Header header
uint32 action_size  # numbers in one action
float64[] actions   # the actions end to end; a discrete action is its index
string[] labels     # a readable name for each action

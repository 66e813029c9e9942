# One choice that the search considered.
MacroAction macro_action
float64 value        # estimated return
uint64 visits
float64 probability  # under the solver's policy

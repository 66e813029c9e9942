"""The scenarios of `pomdp-planner demo`, a module each, with a `Demo` named `SCENARIO`."""

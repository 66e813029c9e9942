"""From the twists of a plan to those that the base is given."""

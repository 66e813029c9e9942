"""The actions, and the work that their goals do."""

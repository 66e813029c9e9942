"""The ways in which joint moves reach an arm's controller."""

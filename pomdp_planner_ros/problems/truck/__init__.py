"""Unloading boxes of unseen mass from a truck, as in the POMHDP paper."""

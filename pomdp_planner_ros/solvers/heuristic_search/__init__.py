"""Heuristic search over one graph of beliefs: RTDP-Bel, LAO*, their lazy forms, and POMHDP."""

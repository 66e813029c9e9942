"""A Panda arm, in the scenes of the ROP-RAS3 paper."""

"""Any model behind one compiled interface, which solvers and filters sample from."""

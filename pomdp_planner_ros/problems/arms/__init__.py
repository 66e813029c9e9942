"""The ROP-RAS3 paper's three problems for an arm."""

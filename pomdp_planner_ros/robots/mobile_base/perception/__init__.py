"""What is round the base, and how it may move among that."""

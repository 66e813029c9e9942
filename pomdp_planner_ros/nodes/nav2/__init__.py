"""What Nav2's clients expect to find. Its distributions are told apart by their fields."""

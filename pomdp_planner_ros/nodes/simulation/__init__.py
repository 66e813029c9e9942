"""What the robots' simulators share."""

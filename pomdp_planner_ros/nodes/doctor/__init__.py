"""Looks at a running robot without moving it: first it listens, then each check judges."""

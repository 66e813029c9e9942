"""Beliefs and their updates."""

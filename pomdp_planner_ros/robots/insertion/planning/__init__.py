"""Localisation by contact, as a goal model."""

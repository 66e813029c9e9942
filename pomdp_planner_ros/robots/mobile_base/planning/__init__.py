"""Navigation as a model, with its reference policy."""

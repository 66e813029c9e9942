"""The arm's models, with motion planning as their reference policy."""

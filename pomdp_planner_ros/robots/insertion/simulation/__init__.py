"""An arm with an elastic wrist and a force sensor."""

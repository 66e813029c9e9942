"""An unloader that empties a truck of boxes of unknown mass."""

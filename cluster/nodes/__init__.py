"""Ray's own processes: starting them under guard, connecting to them, and leaving none behind."""

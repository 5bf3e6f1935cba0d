"""One class for each kind of rule."""

"""A run's own process: it places the actors, calls them in order, and replaces those that fail. No Ray is in here."""

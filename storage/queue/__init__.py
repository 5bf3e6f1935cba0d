"""What waits for the database or for an outlet."""

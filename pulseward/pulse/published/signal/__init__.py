"""The signal processing that the published methods share."""

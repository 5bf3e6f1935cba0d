"""The config, and the Ray cluster that runs it."""

"""Turning colour traces into a heart rate."""

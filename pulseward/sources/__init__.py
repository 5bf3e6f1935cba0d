"""Frames with capture times, from files, streams and devices."""

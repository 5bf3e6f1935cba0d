"""Packets become frames, the same way for files and for streams."""

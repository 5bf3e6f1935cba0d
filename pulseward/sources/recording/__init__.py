"""Lossless recordings of a session: a manifest, and for each camera a folder of segments."""

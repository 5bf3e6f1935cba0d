"""Erasing a subject, a session or a time range."""

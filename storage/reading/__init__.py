"""Queries of what is stored."""

"""Reads what contact sensors recorded."""

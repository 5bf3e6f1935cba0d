"""Stored readings in other systems' formats."""

"""Thin Ray shells around the engine and the storage."""

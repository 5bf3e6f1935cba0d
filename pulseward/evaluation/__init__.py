"""Compares methods with a reference sensor."""

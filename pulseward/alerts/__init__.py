"""Alert rules, and the episodes that they raise from readings."""

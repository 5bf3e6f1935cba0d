"""The page of `check --snapshots`, on which zones and masks are drawn."""

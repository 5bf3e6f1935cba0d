"""How a run's seconds become rows."""

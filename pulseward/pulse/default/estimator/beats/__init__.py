"""Single beats: their times, their count where the spectrum has no peak, their rhythm and their variability."""

"""Pictures of stored readings: the PNG plot and the HTML report."""

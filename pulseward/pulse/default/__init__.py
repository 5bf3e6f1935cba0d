"""The default method: `camera` turns frames into colours, and `estimator` turns those into a rate."""

"""The default method at the camera: average micro-regions of each followed face's skin."""

"""The default method at the camera: follow each face, and average micro-regions of its skin."""

"""Finding faces at any roll, and following each from frame to frame."""

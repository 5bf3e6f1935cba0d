"""Finding and following faces, and turning their skin into colour traces."""

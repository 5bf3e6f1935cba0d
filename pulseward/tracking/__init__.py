"""Finding and following people in one camera's frames. A pulse method may build on it, and need not."""

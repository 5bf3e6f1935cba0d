"""The live table of `run`, `demo` and `watch`."""

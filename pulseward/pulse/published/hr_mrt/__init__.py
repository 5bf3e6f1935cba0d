"""HR-MRT, chapter 4 of the thesis: micro-region tracking and clustering."""

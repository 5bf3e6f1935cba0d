"""Who may use the web view, and what they have acknowledged."""

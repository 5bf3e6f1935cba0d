"""Person-sized bodies, followed against a learnt background."""

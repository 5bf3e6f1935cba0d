"""The default method at the subject: from the colours of micro-regions to a rate, or the reason for none."""

"""Reading samples, and leaving out what would spoil a spectrum."""

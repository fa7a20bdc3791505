"""Reading tracks; writing and reopening results."""

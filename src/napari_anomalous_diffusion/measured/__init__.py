"""Numbers that need no model: each segment's MSD, and the lengths of jumps."""

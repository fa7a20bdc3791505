"""The probability of each segment, given a motion and a recording."""

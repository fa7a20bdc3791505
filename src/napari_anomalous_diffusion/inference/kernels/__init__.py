"""Pure functions of arrays, which know nothing of tracks or models and can be compiled."""

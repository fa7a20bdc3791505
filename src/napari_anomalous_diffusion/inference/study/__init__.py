"""One model for all the conditions of a study: choosing it, and fitting each within it."""

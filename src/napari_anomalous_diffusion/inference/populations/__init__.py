"""Populations: a motion with a law over its parameters, and mixtures of them."""

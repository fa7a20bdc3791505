"""Likelihoods, population models, and everything fitted with them."""

"""How a particle moves."""

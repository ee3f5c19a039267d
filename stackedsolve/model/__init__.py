"""Model text to equations. Imports neither jax nor pandas."""

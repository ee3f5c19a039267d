"""bimets' MDL."""

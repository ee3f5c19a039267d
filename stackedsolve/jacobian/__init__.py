"""Equations to residuals and Jacobian values for all periods. The only package that imports jax."""

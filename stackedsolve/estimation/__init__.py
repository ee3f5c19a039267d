"""Estimating the parameters of equations as they are written, and testing them."""

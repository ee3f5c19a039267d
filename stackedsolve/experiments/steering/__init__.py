"""Inputs that are chosen, and not given: optimal policy and conditional forecasts."""

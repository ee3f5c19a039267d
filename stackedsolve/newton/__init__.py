"""The stacked system: linear solvers, Newton steps, start values and continuation. Arrays only."""

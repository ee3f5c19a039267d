"""DataFrames in, DataFrames out: solving, projections, balanced growth and experiments."""

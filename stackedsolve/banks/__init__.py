"""Files to DataFrames and back: periods, and one module a format. Knows nothing of models."""

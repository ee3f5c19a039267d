"""A solution as a function of some of its inputs, and that function's exact derivatives."""

"""Runs a .mod file's statements in order, as Dynare would."""

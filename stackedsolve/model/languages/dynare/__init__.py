"""Dynare's .mod files: the macro pass, the statements, and the model that they declare."""

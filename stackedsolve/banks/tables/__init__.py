"""A grid of cells, however people and agencies lay it out, as a bank."""

"""What a model is: expressions, equations and parameters. Only `languages` knows how they are written."""

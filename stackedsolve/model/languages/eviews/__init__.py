"""EViews' model text."""

"""Results for people: text tables, plots and an HTML page."""

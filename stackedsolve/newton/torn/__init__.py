"""Models without leads, a period at a time, iterating only on the feedback series."""

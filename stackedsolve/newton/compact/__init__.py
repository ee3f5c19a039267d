"""The sweep's factors in a smaller and faster form, for those that serve many solves."""

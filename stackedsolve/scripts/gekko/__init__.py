"""Gekko's command files: read whole, checked, and then run through the library."""

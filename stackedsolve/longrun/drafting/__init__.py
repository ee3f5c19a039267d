"""Drafting a whole assumptions file from a few lines."""

"""Gekko's and ModelFlow's .frm."""

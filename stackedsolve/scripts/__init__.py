"""Runs the statements in other tools' files, through the packages above. They are parsed, never executed."""

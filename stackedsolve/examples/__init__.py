"""The shipped models, and the code that builds their synthetic banks."""

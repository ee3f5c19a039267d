"""The plain arithmetic of MATLAB, as it stands between Dynare's statements."""

"""The background, and the plumes that stand on it."""

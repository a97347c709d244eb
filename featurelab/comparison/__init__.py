"""Cross-validation, leaks, and the contents of metrics.json. Internal."""

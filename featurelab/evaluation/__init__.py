"""Folds, scores, their uncertainty and sleep statistics: arrays in, numbers out. Internal."""

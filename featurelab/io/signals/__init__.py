"""Recordings: their channels, derived signals and epochs."""

"""Hypnograms: reading them in any format, aligning them with a recording, and writing ours."""

"""The report that compares methods."""

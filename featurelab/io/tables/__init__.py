"""Features tables: parquet files with five leading columns, then one column per feature."""

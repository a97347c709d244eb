"""What the commands do: parallelism, caching and output files. Internal."""

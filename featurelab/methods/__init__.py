"""Method files, and fitting the method that one describes. Internal."""

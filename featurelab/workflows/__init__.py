"""One module for each command. Internal: the functions are public in `featurelab`."""

"""One module for each command. Each function's docstring and parameters are its --help."""

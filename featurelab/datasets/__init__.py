"""Public data sets and the simulator. Internal."""

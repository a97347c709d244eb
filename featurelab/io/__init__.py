"""Reading and writing files. Internal: the public readers are in `featurelab`."""

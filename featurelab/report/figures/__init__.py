"""The figures that matplotlib draws."""

"""From the user's inputs to nights, channels and features tables. Internal."""

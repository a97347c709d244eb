"""Workers, output folders, and noticing changed inputs. Internal."""

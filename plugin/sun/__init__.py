"""The direction of the sun on each date."""

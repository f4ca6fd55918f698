"""Moves the earlier image onto the later."""

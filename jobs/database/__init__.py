"""Checks a building database against new imagery and heights."""

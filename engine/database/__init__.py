"""Checks the footprints of a database against imagery."""

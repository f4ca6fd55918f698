"""Fits the energy of the point process."""

"""Terrain from a surface model, and disparity from a stereo pair."""

"""Fits what the engine knows of heights, on simulated surface models."""

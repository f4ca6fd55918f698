"""Tuning a model against a live preview."""

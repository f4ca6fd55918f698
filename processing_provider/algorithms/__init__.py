"""One small class per algorithm."""

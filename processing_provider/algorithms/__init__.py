"""One small class an algorithm."""

"""Evidence that a place has changed between two aligned dates."""

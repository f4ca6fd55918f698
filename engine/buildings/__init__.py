"""Each building's status and confidence, and the score of a result."""

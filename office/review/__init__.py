"""The file of a review, and how it passes from one run to the next."""

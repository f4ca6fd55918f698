"""The last page: what a review gives to other people."""

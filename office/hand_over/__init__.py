"""What a review gives to other people."""

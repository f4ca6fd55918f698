"""Going through the changes that a run found."""

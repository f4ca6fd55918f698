"""One review among several people: its lock, its packages, and their merging."""

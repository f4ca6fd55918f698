"""Bottom-up and top-down evidence joined by a graph cut (Sidi Youssef, Mallet, Chehata, Le Bris and Gressin)."""

"""Training of the shipped roof network. Needs PyTorch and OpenCV."""

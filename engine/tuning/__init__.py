"""Fine-tunes the network on one place, with labels from the point process and from the examples."""

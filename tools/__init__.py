"""Developer tools: packaging, network training and comparisons. None of it ships."""

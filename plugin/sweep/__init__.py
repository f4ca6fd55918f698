"""The sweep for what was missed, and the estimate of a result's quality."""

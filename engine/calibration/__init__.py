"""From examples to the `Look` of each date (section 6)."""

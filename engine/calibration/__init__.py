"""From examples to the `AppearanceParameters` of each date (section 6)."""

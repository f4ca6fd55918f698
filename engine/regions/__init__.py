"""The default point process: its objects are roof regions with spans, and its energy is fitted."""

"""Heights as evidence: maps of roofs and of change from surface models, and what they say of a building."""

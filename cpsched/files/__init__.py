"""Users' files in, one validated, immutable Scenario out."""

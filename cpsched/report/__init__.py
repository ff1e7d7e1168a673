"""A result for people: text, crew sheets, GeoJSON and one HTML page."""

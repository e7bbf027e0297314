"""One idea of a season: where seasons part, and which one a tow or an adult belongs to."""

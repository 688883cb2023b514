"""How long a device takes from here to there, and by which way."""

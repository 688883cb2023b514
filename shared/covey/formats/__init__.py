"""Users' files in (`reading.read`), and schedules out."""

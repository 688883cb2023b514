"""No-fly zones, from maps, geofences and published airspace."""

"""The bridge that lets PX4 and ArduCopter vehicles join a fleet as they are."""

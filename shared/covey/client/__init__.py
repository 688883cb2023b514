"""Clients of a running platform: one for devices, and one for those who submit missions."""

"""Missions are flown while every part of the platform is killed and paused."""

"""Missions are flown while every part of the platform is killed, paused and cut off."""

"""Simulated UAVs, and the Celery workers that fly them."""

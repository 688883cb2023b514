"""The HTTP API: missions, plans, views of a fleet, and the gateway for devices."""

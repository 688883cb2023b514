"""The optimizer: a process of its own that advises the fleets whose policy is `search`."""

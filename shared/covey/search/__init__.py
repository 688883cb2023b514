"""An anytime search over who does what, and in which order."""

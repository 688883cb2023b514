"""The changes that a fleet can undergo. Handlers and policies choose them; these carry them out."""

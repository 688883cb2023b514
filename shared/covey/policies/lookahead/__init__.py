"""Decides at once like `priority`, but matches jointly and sends devices ahead."""

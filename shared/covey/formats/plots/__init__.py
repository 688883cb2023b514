"""Pictures of a plan and of a schedule."""

"""Decides at once like `priority`, but matches jointly and sends devices ahead."""

from covey.policies.lookahead.policy import LookaheadPolicy

__all__ = ["LookaheadPolicy"]

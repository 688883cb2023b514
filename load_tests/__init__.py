"""Runs on real processes that take too long for the test suite, and the audit that judges them."""

"""What each message, and the passing of time, calls for."""

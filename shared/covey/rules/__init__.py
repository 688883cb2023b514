"""What a device may do, and when. Each rule is here once, and all the rest calls it."""

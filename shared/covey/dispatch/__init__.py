"""The dispatcher: one state machine, driven by the allocator and by the simulator."""

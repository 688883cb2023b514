"""The embedded stack: a real Valkey and every service, each in a process of its own."""

"""The routes, by topic. Each names the keys that may use it in its `dependencies`."""

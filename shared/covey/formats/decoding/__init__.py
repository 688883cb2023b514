"""From bytes to text, JSON, YAML or XML, within limits."""

"""From decoded files and tables to one scenario."""

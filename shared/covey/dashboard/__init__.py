"""What the live dashboard and the offline report share: the built page, and what it draws."""

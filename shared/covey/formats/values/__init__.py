"""Single values as people write them, and the column names that go with them."""

"""The load test. `python -m load_tests.load --help` lists its options."""

"""Pure views of the records: results, forecasts, and why a task waits."""

"""The dashboard and the report. `static/` is built from frontend/, and committed."""

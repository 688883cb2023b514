"""Spreadsheets and map layers, each brought into the form of a table."""

"""The quickest ways round no-fly zones. docs/explanation/ways.md has the idea."""

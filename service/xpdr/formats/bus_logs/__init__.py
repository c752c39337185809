"""Bus logs: analysers' logs, and Chapter 10 files."""

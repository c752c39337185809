"""Recordings of a bus: analysers' logs, and Chapter 10 files."""

"""Profiles: which labels on which buses carry which parameter."""

"""Leads the channels of a bus log, or of an adapter, to the buses of a profile."""

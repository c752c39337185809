"""Adapters between real ARINC 429 buses and the service."""

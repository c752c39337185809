"""A run as text, JSON, JUnit and HTML."""

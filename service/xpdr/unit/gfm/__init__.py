"""The General Format Manager: labels become parameters, and those fields (paper, section 5.3.3.2)."""

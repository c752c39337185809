"""Layer 2, the General Format Manager: freshness, source selection and rounding (paper, section 5.3.3.2)."""

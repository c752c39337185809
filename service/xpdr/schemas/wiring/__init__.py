"""An aircraft's wiring: which labels, on which buses, carry each parameter and each control."""

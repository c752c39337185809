"""From the bytes of a flight file to its rows of values. `reader` drives the other modules."""

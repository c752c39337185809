"""Real replies against those that our own transponder gives from the same bus."""

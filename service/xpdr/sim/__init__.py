"""What surrounds a transponder: generator, faults, journal, flights, airspace, radars and receivers."""

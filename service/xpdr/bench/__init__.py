"""Layer 4, the bench around one transponder: clock, generator, radar, faults and journal."""

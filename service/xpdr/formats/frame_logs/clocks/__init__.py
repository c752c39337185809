"""Finds the clocks in a recording, and whether their times can be trusted.

A frame passes through these modules:

1. `counters` turns the count of a Beast or AVR frame into seconds.
2. `splitting` tells apart the clocks in one source: those of merged receivers, and one that starts again.
3. `agreement` says which sources, and which parts of a table, may share a clock.
4. `timeline` gives each frame with its `recording_clock`, within the `window` of time that was asked for.

`pace` holds a clock against what the frames show. Steps 1 and 4 use it.
"""

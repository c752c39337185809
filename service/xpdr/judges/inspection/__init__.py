"""Judges real transponders by the frames that a receiver or a radar recorded of them.

A frame passes through these modules:

1. `run` opens the sources. `inspector` sets damaged and repeated frames aside, and gives each other frame to
   the `monitor` of its aircraft.
2. The monitor brings the aircraft's `state` up to date. `bds_inference` says which register a reply holds.
3. `rule_checker` checks the `rules` that the frame concerns. Each rule has a function in `checks`, which
   takes a sample from the state, and a `tally`, which decides whether the failed samples amount to a finding.
4. `areas` compares the aircraft, `findings` and `causes` make findings of the tallies, `reporting` builds the
   `report`, and `renderers` shows it.

`row_queue` follows the same steps to give a row of values for each frame. `against` compares the frames with
a recording of the aircraft's bus.
"""

"""Judges real transponders by the frames that a receiver or a radar recorded of them.

A frame passes through these modules:

1. `run` opens the `sources`, and `sharing` spreads them over processes.
2. `inspector` sets repeats aside, and damage by its book of `addresses`. The `roster` gives each other frame
   to the `monitor` of its aircraft. Of a radar's record it gets what `plots` takes as evidence.
3. The monitor brings the aircraft's `state` up to date. `bds_inference` says which register a reply holds.
4. `rule_checker` checks the `rules` that the frame concerns. Each rule has a function in `checks`, which
   takes a sample from the state, and a `tally`, which decides whether the failed samples amount to a finding.
   An aircraft's tallies on one clock are its `observation`.
5. `areas` compares the aircraft. `findings`, `causes` and `blame` make findings of the tallies, `verdicts`
   says what is judged, and `reporting` builds the `report`. `excuses` marks what the user knows already.
6. `summary` and `renderers` show the report.

`decoding` follows steps 1 to 3 to give a row of values for each frame. `against` compares the frames with a
recording of the aircraft's bus.
"""

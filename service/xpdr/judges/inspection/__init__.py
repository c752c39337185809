"""The verdict on real aircraft, from the frames that a receiver or a radar recorded."""

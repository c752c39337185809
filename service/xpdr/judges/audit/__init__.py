"""The verdict on a recorded bus: when each field was valid, and why it was not at other times."""

MARK = "xpdr audit"

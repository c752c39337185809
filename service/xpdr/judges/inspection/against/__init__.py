"""`xpdr inspect --against`: compares a real transponder's replies with ours, when ours hears the same bus.

The inspection needs only `run.RecordedBus`.
"""

"""`xpdr inspect --against`: compares a real transponder's replies with ours, when ours hears the same bus.

The inspection needs only `run.RecordedBus`. That module opens with the steps, and the file of each.
"""

"""The check's own answers: bit positions, steps, codes and wiring, taken from the paper and the standards.

Nothing here imports `xpdr`. If the check shared a table with the emulator, a wrong row in it would pass.
"""

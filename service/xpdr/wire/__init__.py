"""Bits only: ARINC 429 words, Mode S frames, registers, squitters and ASTERIX. Nothing here does I/O."""

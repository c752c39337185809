"""Layer 1, wire formats: ARINC 429 words and labels, Mode S frames, register layouts, profiles."""

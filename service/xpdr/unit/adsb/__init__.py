"""ADS-B Out: 1090 MHz extended squitter, version 2."""

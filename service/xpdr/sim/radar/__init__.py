"""A Mode S radar. It knows only what it hears and measures: `coverage` alone knows where aircraft are."""

"""An aircraft's true values as a function of time."""

"""Fuzzing of every parser, with atheris. docs/verification.md says how to run it."""

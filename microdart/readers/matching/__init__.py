"""Joining the inputs: which part of a file serves, which way it lies, and whose ID is whose."""

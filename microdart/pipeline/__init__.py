"""The steps of an analysis, in their order."""

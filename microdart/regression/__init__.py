"""Models fitted to all ASVs at once, and their tests. Arrays only."""

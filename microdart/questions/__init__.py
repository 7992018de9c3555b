"""What a design asks, in words: its comparisons, their directions, and the run's one sentence."""

"""How far to trust the calls: the same fit and test, on resampled, shuffled and altered data."""

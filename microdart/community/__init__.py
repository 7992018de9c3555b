"""The community as a whole, from all ASVs at equal depth: diversity, ordination and their tests."""

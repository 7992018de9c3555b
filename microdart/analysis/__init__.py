"""Joining preparation, phylogeny, models and multiple testing into one analysis."""

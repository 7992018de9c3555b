"""Findings as tables, figures and HTML. Nothing here computes a statistic."""

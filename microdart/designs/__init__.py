"""A study's design as arrays, put together from units, a summary, a contrast and a fitter.

This is the arithmetic alone: `prepare.samples` reads a design from the sheet, and `questions` words it.
Worker processes import it, so it stays clear of pandas.
"""

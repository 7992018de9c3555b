"""The findings as data frames."""

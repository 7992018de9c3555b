"""What a table holds: counts, taxonomy, sequences or real numbers."""

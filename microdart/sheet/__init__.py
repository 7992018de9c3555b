"""The sample sheet, whatever file it came from: its cells, its typed columns, and their coding as numbers."""

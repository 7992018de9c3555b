"""From the sample sheet to a design, and fits of that design for all ASVs at once."""

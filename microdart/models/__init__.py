"""From the options and the sample sheet to a design, and to the comparisons that it makes."""

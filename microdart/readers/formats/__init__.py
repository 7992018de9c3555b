"""One module for each format. Each turns bytes into `Part`s, and evaluates nothing that a file holds."""

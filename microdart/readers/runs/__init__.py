"""Several count tables, each read as a study of its own, and then joined."""

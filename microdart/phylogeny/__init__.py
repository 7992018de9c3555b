"""How closely ASVs are related: alignment, distances, and the tree for display."""

"""The rows to test: ASVs in one orientation, pooled into taxa, and filtered."""

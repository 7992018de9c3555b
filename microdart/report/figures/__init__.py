"""The figures of a result, each as a function that returns a matplotlib Figure."""

"""Studies with a known answer: the paper's settings, and the demo."""

"""Studies with a known answer: the paper's settings, signals implanted in real counts, the demo."""

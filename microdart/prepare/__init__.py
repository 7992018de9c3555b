"""From a study and the options to what is analysed: the samples, their design, and the ASVs."""

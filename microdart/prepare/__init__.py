"""From a study to the counts that are tested: orientation, filters, zeros and log-ratios."""

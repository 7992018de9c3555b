"""Multiple testing on arrays: the aggregation tree, DART, calibrated DART, BH and FDR_L. No biology."""

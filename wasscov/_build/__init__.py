"""The ways in: samples, data frames, histograms, densities and quantile functions."""

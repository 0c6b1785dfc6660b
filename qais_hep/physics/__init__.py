"""Phase space, parton densities, histograms and events."""

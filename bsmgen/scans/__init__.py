"""A card over a grid of values or a list of spectra."""

"""Beams, parton densities, and the hard 2 -> 2 processes."""

"""Parton densities: LHAPDF6 sets, read and interpolated."""

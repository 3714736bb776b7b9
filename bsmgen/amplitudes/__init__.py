"""Tree-level helicity amplitudes for any particles of spin 0 to 2."""

"""UFO models (arXiv:1108.2040), read from their folders without running them."""

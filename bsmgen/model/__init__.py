"""Particles, Feynman rules, and the loading of models."""

"""Showering and hadronising events with Pythia 8."""

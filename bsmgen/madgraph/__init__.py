"""Turning MadGraph's cards into a run card. The cards are read as text; nothing in them is run."""

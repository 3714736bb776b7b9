"""Plots of the events in files."""

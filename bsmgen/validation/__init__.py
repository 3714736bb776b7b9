"""Checks of models and of events."""

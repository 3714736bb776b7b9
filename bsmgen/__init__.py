"""Spin-correlated collider events for physics beyond the Standard Model."""

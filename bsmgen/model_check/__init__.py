"""Tests of a model for the mistakes that authors make."""

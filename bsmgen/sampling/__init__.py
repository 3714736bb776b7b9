"""Random numbers, phase-space maps, adaptive integration and unweighting."""

"""Whole runs: preparation, workers, shards and summaries."""

"""The hard stage for any process: one to six particles out, comma chains, signed squares, and any cuts."""

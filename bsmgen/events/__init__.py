"""The event loop and the batches of events that it fills."""

"""The sections of the run card. Each setting's kind, range, default and meaning stand in its field."""

"""Reading what users write: run cards and SLHA files."""

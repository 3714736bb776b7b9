"""The built-in models, installed as `bsmgen.models`."""

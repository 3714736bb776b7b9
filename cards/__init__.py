"""The shipped run cards, installed as `bsmgen.cards`."""

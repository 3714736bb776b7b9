"""Results of a card as Python objects. The public names are gathered in `bsmgen`."""

"""The phase space of collisions and decays."""

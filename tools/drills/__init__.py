"""RGSC for people: a buffer of a player's own mistakes, from which they play on."""

"""Positions that a model misjudges: found cheaply in its own games, and confirmed by deeper searches."""

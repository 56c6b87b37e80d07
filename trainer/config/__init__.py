"""The settings of a run: their types, where they are read from, and their schedules."""

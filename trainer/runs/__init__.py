"""The run folder: its files, resuming it, and its metrics."""

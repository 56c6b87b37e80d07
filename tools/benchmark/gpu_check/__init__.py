"""The check of a GPU: its back ends against the reference, a short training run, and its rates."""

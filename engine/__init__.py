"""Rules, search and inference: everything that playing needs."""

"""The self-play worker, and pools of them on this machine or on a Ray cluster."""

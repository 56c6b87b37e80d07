"""All that only single-player tasks need: their trajectories, targets, self-play, replay and network."""

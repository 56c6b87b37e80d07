"""What self-play produces: trajectories, the targets that follow from them, and their files."""

"""Game records that show what a model thinks: reviews, and the states of highest regret."""

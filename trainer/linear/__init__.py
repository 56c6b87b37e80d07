"""Expert Iteration with a linear policy, as in Soemers et al.'s paper on the distribution of experience."""

from fupan.trainer.linear.iterating import LinearTrainer

__all__ = ["LinearTrainer"]

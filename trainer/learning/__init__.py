"""From batches to a model: the learner, its losses and optimisers, and the export."""

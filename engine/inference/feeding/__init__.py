"""One process feeds the GPU while others search. It merges their batches, which travel in shared memory."""

from fupan.engine.inference.feeding.client import FedOutputs
from fupan.engine.inference.feeding.feeder import Feeder
from fupan.engine.inference.feeding.protocol import FeederAddress

__all__ = ["FedOutputs", "Feeder", "FeederAddress"]

"""From a model file to an evaluator, by the fastest means that the machine has."""

from fupan.engine.inference.backends import BACKENDS
from fupan.engine.inference.evaluator import NetworkEvaluator
from fupan.engine.inference.model import Model
from fupan.engine.inference.muzero import evaluator_for

__all__ = ["BACKENDS", "Model", "NetworkEvaluator", "evaluator_for"]

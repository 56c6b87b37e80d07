"""KataGo's networks: their file, and the arithmetic that it describes."""

from fupan.engine.katago.file import NetworkFile, is_network_file, read_network
from fupan.engine.katago.network import Network
from fupan.engine.katago.operations import Operations

__all__ = ["Network", "NetworkFile", "Operations", "is_network_file", "read_network"]

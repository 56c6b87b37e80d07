"""Both ends of the Go Text Protocol."""

from fupan.gtp.client import EngineFailure, GtpClient
from fupan.gtp.protocol import GtpError
from fupan.gtp.server import serve
from fupan.gtp.settings import EngineSettings

__all__ = ["EngineFailure", "EngineSettings", "GtpClient", "GtpError", "serve"]

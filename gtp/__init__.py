"""Both ends of the Go Text Protocol, and the engine's end of KataGo's analysis protocol."""

from typing import TYPE_CHECKING

from fupan.engine.system.exports import on_first_use
from fupan.gtp.client import EngineFailure, GtpClient
from fupan.gtp.protocol import GtpError
from fupan.gtp.server import serve
from fupan.gtp.settings import EngineSettings

if TYPE_CHECKING:
    from fupan.gtp.analysis.server import serve_analysis

__all__ = ["EngineFailure", "EngineSettings", "GtpClient", "GtpError", "serve", "serve_analysis"]
__getattr__ = on_first_use(__name__, {"analysis.server": ["serve_analysis"]})

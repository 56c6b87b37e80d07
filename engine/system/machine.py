"""What this process may use of the machine."""

import logging
import os
from pathlib import Path

from llvmlite import binding
from platformdirs import user_cache_path

log = logging.getLogger(__name__)


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def usable_threads(asked: int) -> int:
    """No more than there are cores, since the libraries' idle threads spin and would starve the others."""
    cores = available_cores()
    if asked > cores:
        log.warning("using %d threads, one for each core, and not %d", cores, asked)
    return min(asked, cores)


def cpu_features() -> list[str]:
    """The instruction sets of this CPU, by LLVM's names."""
    return sorted(name for name, present in binding.get_host_cpu_features().items() if present)


def has_bf16() -> bool:
    return bool({"avx512bf16", "amx-bf16"} & set(cpu_features()))


def installed_version(package: str) -> str | None:
    from importlib import metadata  # which takes a while to import

    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def cache_folder() -> Path:
    """Where compiled code and the results of speed trials are kept. Anything in it may be deleted."""
    return Path(os.environ.get("FUPAN_CACHE") or user_cache_path("fupan"))

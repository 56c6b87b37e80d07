"""What a network can run on, by torch's names: cpu, cuda, cuda:1, mps. Nothing here opens a CUDA context."""

import ctypes
import os
import platform
import re
import sys
from functools import cache

from fupan.engine.system.errors import FupanError

CPU = "cpu"
DEVICE_VARIABLE = "FUPAN_DEVICE"
LONGEST_NAME = 256
OUT_OF_MEMORY = re.compile(
    "out of memory|ALLOC_FAILED|ALLOCATION_FAILED|(failed to|can't|unable to) allocate|not enough memory",
    re.IGNORECASE,
)
"""How torch, cuBLAS, cuDNN, Metal and ONNX Runtime say so. Most of them have no error class for it."""


class DeviceError(FupanError):
    """A GPU cannot do the work, and no other device is to take it over."""


def check_device(name: str) -> str:
    if not re.fullmatch(r"auto|cpu|mps|cuda(:(0|[1-9][0-9]?))?", name):
        raise FupanError(f"unknown device {name!r}; choose from auto, cpu, cuda, cuda:NUMBER, mps")
    return name


def asked_device(name: str) -> str:
    """The environment may say what auto stands for."""
    if check_device(name) != "auto":
        return name
    try:
        return check_device(os.environ.get(DEVICE_VARIABLE) or "auto")
    except FupanError as error:
        raise FupanError(f"{DEVICE_VARIABLE}: {error}") from error


def kind_of(device: str) -> str:
    return device.partition(":")[0]


def number_of(device: str) -> int:
    return int(device.partition(":")[2] or 0)


@cache
def nvidia_gpus() -> list[str]:
    """The names of those that this process may use, in CUDA's order."""
    try:
        driver = ctypes.CDLL("nvcuda.dll" if os.name == "nt" else "libcuda.so.1")
    except OSError:
        return []
    count = ctypes.c_int()
    if driver.cuInit(0) or driver.cuDeviceGetCount(ctypes.byref(count)):  # A call that succeeds gives 0.
        return []
    return [_gpu_name(driver, number) for number in range(count.value)]


def _gpu_name(driver: ctypes.CDLL, number: int) -> str:
    handle = ctypes.c_int()
    name = ctypes.create_string_buffer(LONGEST_NAME)
    driver.cuDeviceGet(ctypes.byref(handle), number)
    driver.cuDeviceGetName(name, LONGEST_NAME, handle)
    return name.value.decode(errors="replace")


def why_absent(device: str) -> str | None:
    """None if the machine has it."""
    if device == "mps" and (sys.platform, platform.machine()) != ("darwin", "arm64"):
        return "mps is the GPU of a Mac with Apple silicon, which this machine is not"
    if kind_of(device) != "cuda" or number_of(device) < len(nvidia_gpus()):
        return None
    if not nvidia_gpus():
        return "CUDA finds no NVIDIA GPU with a working driver"
    return f"CUDA's last GPU here is cuda:{len(nvidia_gpus()) - 1}"


def describe_device(device: str) -> str:
    """For a sentence, after "on"."""
    if device == CPU:
        return "the CPU"
    if device == "mps":
        return "mps (Apple's GPU)"
    number = number_of(device)
    return f"cuda:{number} ({nvidia_gpus()[number]})" if number < len(nvidia_gpus()) else f"cuda:{number}"


def is_out_of_memory(error: BaseException) -> bool:
    return isinstance(error, MemoryError) or bool(OUT_OF_MEMORY.search(str(error)))

"""Intel's AMX, as functions for compiled code. It multiplies matrices of bytes in eight registers.

A register has ROWS rows of ROW_BYTES. Registers are named by number, which must be a literal. On a CPU
without AMX the functions compile to nothing.
"""

import ctypes
import sys
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from fupan.engine.system.vectors import call, compiled_features

FEATURES = {"amx-tile", "amx-int8"}
ROWS = 16
ROW_BYTES = 64

# Linux's numbers for arch_prctl(ARCH_REQ_XCOMP_PERM, XFEATURE_XTILEDATA).
REQUEST_FOR_THE_REGISTERS = (158, 0x1023, 18)

BYTE = ir.IntType(8)


def is_granted() -> bool:
    """Linux lets a process use the registers once it has asked, since they enlarge each signal's frame."""
    if sys.platform != "linux" or not compiled_features() >= FEATURES:
        return False
    return bool(ctypes.CDLL(None).syscall(*map(ctypes.c_long, REQUEST_FOR_THE_REGISTERS)) == 0)


def _configuration() -> bytes:
    """Palette 1; from byte 16 the width of each register, and from byte 48 its rows."""
    fields = np.zeros(64, np.uint8)
    fields[0] = 1
    fields[16:32].view(np.uint16)[:] = ROW_BYTES
    fields[48:56] = ROWS
    return fields.tobytes()


def _emit(builder: Any, name: str, *operands: Any) -> None:
    if compiled_features() >= FEATURES:
        call(builder, f"llvm.x86.{name}", ir.VoidType(), *operands)


def _transfer(name: str) -> Any:
    """A function of a register, an address, and the distance in bytes between the rows there."""

    def typing(typing_context: Any, register: Any, address: Any, distance: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
            pointer = builder.inttoptr(values[1], BYTE.as_pointer())
            _emit(builder, name, BYTE(register.literal_value), pointer, values[2])

        return types.none(register, types.int64, types.int64), emit

    return intrinsic(prefer_literal=True)(typing)


load = _transfer("tileloadd64")
store = _transfer("tilestored64")


@intrinsic(prefer_literal=True)  # type: ignore[untyped-decorator]
def clear(typing_context: Any, register: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        _emit(builder, "tilezero", BYTE(register.literal_value))

    return types.none(register), emit


@intrinsic(prefer_literal=True)  # type: ignore[untyped-decorator]
def multiply_add(typing_context: Any, sums: Any, inputs: Any, weights: Any) -> Any:
    """int32 [16, 16] += uint8 [16, 64] × int8 [64, 16], whose rows are stored in fours, interleaved."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        _emit(builder, "tdpbusd", *(BYTE(each.literal_value) for each in signature.args))

    return types.none(sums, inputs, weights), emit


@intrinsic  # type: ignore[untyped-decorator]
def configure(typing_context: Any) -> Any:
    """A thread must do this first, and again after any other library has used the registers."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        _emit(builder, "ldtilecfg", context.insert_const_bytes(builder.module, _configuration()))

    return types.none(), emit

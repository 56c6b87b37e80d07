"""How each kind of CPU multiplies and adds, and the tiles of outputs that its registers hold."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir

from fupan.engine.inference.backends.numba_int8 import amx
from fupan.engine.system.arrays import Array
from fupan.engine.system.vectors import FAST, call, compiled_features

BYTE, SHORT, INTEGER = ir.IntType(8), ir.IntType(16), ir.IntType(32)
GROUP = 4
"""The bytes of input that a step takes from each point: four channels of int8, or one of fp32."""
LONGEST_CHAIN = 12
STRONG_INPUT = 64
"""In steps above zero. One input may reach 255, but the mean of a chain's is far lower."""


def _recast(builder: Any, vector: Any, element: Any) -> Any:
    """The same bits, as a vector of another kind of integer."""
    bits = vector.type.count * vector.type.element.width
    return builder.bitcast(vector, ir.VectorType(element, bits // element.width))


class Arithmetic:
    """The portable form: each 32-bit lane adds up four products of an unsigned input and a signed weight.

    Its methods emit LLVM's IR. `inputs` and `weights` are vectors with a GROUP of bytes in each lane.
    """

    largest_weight = 127

    def chain(self, runs: Array, zero: int) -> int:
        """How many steps the sums may take before they are stored, which divides those of a run.

        `runs` are the weights, as [runs, steps, GROUP]. `zero` is the input that stands for zero.
        """
        return int(runs.shape[1])

    def no_sums(self, lanes: int) -> Any:
        return ir.VectorType(INTEGER, lanes)(None)

    def multiply_add(self, builder: Any, sums: Any, inputs: Any, weights: Any) -> Any:
        lanes = sums.type.count
        for byte in range(GROUP):
            unsigned = builder.and_(
                builder.lshr(inputs, sums.type([8 * byte] * lanes)), sums.type([255] * lanes)
            )
            signed = builder.ashr(
                builder.shl(weights, sums.type([24 - 8 * byte] * lanes)), sums.type([24] * lanes)
            )
            sums = builder.add(sums, builder.mul(unsigned, signed))
        return sums

    def as_floats(self, builder: Any, sums: Any) -> Any:
        return builder.sitofp(sums, ir.VectorType(ir.FloatType(), sums.type.count))


class Vnni(Arithmetic):
    """One instruction does it all."""

    def multiply_add(self, builder: Any, sums: Any, inputs: Any, weights: Any) -> Any:
        name = f"llvm.x86.avx512.vpdpbusd.{32 * sums.type.count}"
        return call(builder, name, sums.type, sums, inputs, weights)


class ShortSums(Arithmetic):
    """Without VNNI, x86 adds pairs of products in 16 bits, and widening them costs as much again.

    So the sums stay in 16 bits for a chain of steps. docs/speed.md says how seldom one overflows.
    """

    largest_weight = 64

    def __init__(self, pair_bytes: str, pair_shorts: str) -> None:
        self._pair_bytes = pair_bytes
        self._pair_shorts = pair_shorts

    def chain(self, runs: Array, zero: int) -> int:
        """The longest whose sums fit even if the weights of either sign all meet a STRONG_INPUT."""
        steps = runs.shape[1]
        pairs = runs.reshape(len(runs), steps, 2, 2)
        by_sign = np.stack([pairs.clip(min=0), -pairs.clip(max=0)])
        # [steps, sums], in which NumPy adds up steps quickly.
        weights = np.add(by_sign[..., 0], by_sign[..., 1], dtype=np.int16).swapaxes(0, 2).reshape(steps, -1)
        most = np.iinfo(np.int16).max // (zero + STRONG_INPUT)
        lengths = [length for length in range(LONGEST_CHAIN, 1, -1) if steps % length == 0]
        fitting = (
            each
            for each in lengths
            if weights.reshape(steps // each, each, -1).sum(1, np.int16).max() <= most
        )
        return next(fitting, 1)

    def no_sums(self, lanes: int) -> Any:
        return ir.VectorType(SHORT, 2 * lanes)(None)

    def multiply_add(self, builder: Any, sums: Any, inputs: Any, weights: Any) -> Any:
        operands = _recast(builder, inputs, BYTE), _recast(builder, weights, BYTE)
        return builder.add(sums, call(builder, self._pair_bytes, sums.type, *operands))

    def as_floats(self, builder: Any, sums: Any) -> Any:
        ones = sums.type([1] * sums.type.count)
        wide = ir.VectorType(INTEGER, sums.type.count // 2)
        return super().as_floats(builder, call(builder, self._pair_shorts, wide, sums, ones))


class Floats(Arithmetic):
    """fp32, for the heads."""

    def no_sums(self, lanes: int) -> Any:
        return ir.VectorType(ir.FloatType(), lanes)(None)

    def multiply_add(self, builder: Any, sums: Any, inputs: Any, weights: Any) -> Any:
        operands = builder.bitcast(inputs, sums.type), builder.bitcast(weights, sums.type)
        return builder.fadd(sums, builder.fmul(*operands, flags=FAST), flags=FAST)

    def as_floats(self, builder: Any, sums: Any) -> Any:
        return sums


class Tile(NamedTuple):
    """Some points by some output channels, whose sums all stay in registers."""

    arithmetic: Arithmetic
    lanes: int
    """The channels in a register."""
    registers: int
    """For each point."""
    points: int

    @property
    def channels(self) -> int:
        return self.lanes * self.registers


def _narrow(arithmetic: Arithmetic) -> list[Tile]:
    """For 16 registers of 256 bits."""
    return [Tile(arithmetic, lanes=8, registers=2, points=6)]


def _wide(arithmetic: Arithmetic) -> list[Tile]:
    """For 32 registers of 512 bits."""
    return [Tile(arithmetic, lanes=16, registers=registers, points=9) for registers in (3, 2, 1)]


def best_tile(tiles: list[Tile], channels: int, points: int) -> Tile:
    """Of the widest that divide the channels, the one that leaves the fewest spare points."""
    fitting = [tile for tile in tiles if channels % tile.channels == 0]
    return min(fitting, key=lambda tile: (-tile.channels, -points % tile.points))


class InstructionSet(NamedTuple):
    features: set[str]
    """What the CPU needs, by LLVM's names."""
    int8: list[Tile]
    fp32: list[Tile]

    @property
    def has_vnni(self) -> bool:
        return isinstance(self.int8[0].arithmetic, Vnni)

    @property
    def has_amx(self) -> bool:
        return self.features >= amx.FEATURES


_FLOATS = Floats()
_VNNI = Vnni()
_AVX2 = ShortSums("llvm.x86.avx2.pmadd.ub.sw", "llvm.x86.avx2.pmadd.wd")
_AVX512 = ShortSums("llvm.x86.avx512.pmaddubs.w.512", "llvm.x86.avx512.pmaddw.d.512")

_WIDE_VNNI = [*_wide(_VNNI), Tile(_VNNI, 16, registers=3, points=8), Tile(_VNNI, 16, registers=2, points=10)]

INSTRUCTION_SETS = {
    "amx": InstructionSet({"avx512vnni", "avx512bw", *amx.FEATURES}, _WIDE_VNNI, _wide(_FLOATS)),
    "avx512-vnni": InstructionSet({"avx512vnni", "avx512bw"}, _WIDE_VNNI, _wide(_FLOATS)),
    "avx512": InstructionSet({"avx512bw"}, _wide(_AVX512), _wide(_FLOATS)),
    "avx-vnni": InstructionSet({"avxvnni"}, _narrow(_VNNI), _narrow(_FLOATS)),
    "avx2": InstructionSet({"avx2"}, _narrow(_AVX2), _narrow(_FLOATS)),
    "portable": InstructionSet(set(), _narrow(Arithmetic()), _narrow(_FLOATS)),
}
"""The fastest first."""


def _compiled_sets() -> dict[str, InstructionSet]:
    return {name: each for name, each in INSTRUCTION_SETS.items() if each.features <= compiled_features()}


@cache
def usable_instruction_sets() -> list[str]:
    return [name for name, each in _compiled_sets().items() if not each.has_amx or amx.is_granted()]


@cache
def usable_tiles() -> list[Tile]:
    """Compiled code knows a tile by its place here."""
    sets = _compiled_sets().values()
    return list(dict.fromkeys(tile for each in sets for tile in (*each.int8, *each.fp32)))

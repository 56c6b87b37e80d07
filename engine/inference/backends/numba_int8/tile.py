"""The innermost loop of a convolution, written in LLVM's IR so that its sums stay in registers."""

from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from fupan.engine.inference.backends.numba_int8.instructions import GROUP, INTEGER, Tile, usable_tiles
from fupan.engine.system.vectors import broadcast

ADDRESS = ir.IntType(64)


class TileWork(NamedTuple):
    """One tile's share of a convolution. Places are machine addresses, and distances are in bytes.

    Each row of a point's patch is one run of bytes, since channels come last. A run is `chains` chains of
    `steps` steps.
    """

    source: int
    patches: int
    """Of an int64 for each of the tile's points: how far into the source its patch begins."""
    rows: int
    row_distance: int
    chains: int
    steps: int
    kernels: int
    """Of [rows, chains, steps, the tile's channels, GROUP]."""
    target: int
    """Of the first point's sums, in fp32."""
    target_distance: int


class TileWriter:
    """Emits one kind of tile. Here the fields of `work` are values of the IR."""

    def __init__(self, builder: Any, tile: Tile, work: TileWork) -> None:
        self._builder = builder
        self._tile = tile
        self._work = work
        self._no_sums = tile.arithmetic.no_sums(tile.lanes)
        self._floats = ir.VectorType(ir.FloatType(), tile.lanes)
        self._outputs = [
            (point, register) for point in range(tile.points) for register in range(tile.registers)
        ]
        self._sums = {output: cgutils.alloca_once(builder, self._no_sums.type) for output in self._outputs}

    def write(self) -> None:
        builder, work = self._builder, self._work
        offsets = [
            self._load(self._moved(work.patches, 8, point), ADDRESS) for point in range(self._tile.points)
        ]
        for output in self._outputs:
            builder.store(self._floats(None), self._target(*output), align=1)
        with cgutils.for_range(builder, work.rows) as row, cgutils.for_range(builder, work.chains) as chain:
            run = self._moved(work.source, row.index, work.row_distance)
            start = self._moved(run, GROUP, builder.mul(chain.index, work.steps))
            steps_before = builder.mul(self._moved(chain.index, row.index, work.chains), work.steps)
            kernels = self._moved(work.kernels, GROUP * self._tile.channels, steps_before)
            self._chain([builder.add(start, offset) for offset in offsets], kernels)

    def _chain(self, patches: list[Any], kernels: Any) -> None:
        builder = self._builder
        for sums in self._sums.values():
            builder.store(self._no_sums, sums)
        with cgutils.for_range(builder, self._work.steps) as step:
            places = [self._moved(patch, GROUP, step.index) for patch in patches]
            self._step(places, self._moved(kernels, GROUP * self._tile.channels, step.index))
        for output, sums in self._sums.items():
            target = self._target(*output)
            floats = self._tile.arithmetic.as_floats(builder, builder.load(sums))
            builder.store(builder.fadd(builder.load(target, align=1), floats), target, align=1)

    def _step(self, places: list[Any], kernels: Any) -> None:
        """Each point's GROUP of inputs meets the weights of every channel."""
        builder, tile = self._builder, self._tile
        weights = [
            self._load(self._moved(kernels, GROUP * tile.lanes, register), ir.VectorType(INTEGER, tile.lanes))
            for register in range(tile.registers)
        ]
        for point, place in enumerate(places):
            inputs = broadcast(builder, self._load(place, INTEGER), tile.lanes)
            for register in range(tile.registers):
                sums = self._sums[point, register]
                builder.store(
                    tile.arithmetic.multiply_add(builder, builder.load(sums), inputs, weights[register]), sums
                )

    def _target(self, point: int, register: int) -> Any:
        first = self._moved(self._work.target, point, self._work.target_distance)
        return self._builder.inttoptr(
            self._moved(first, register, 4 * self._tile.lanes), self._floats.as_pointer()
        )

    def _load(self, address: Any, kind: Any) -> Any:
        return self._builder.load(self._builder.inttoptr(address, kind.as_pointer()), align=1)

    def _moved(self, start: Any, count: Any, distance: Any) -> Any:
        """start + count × distance, of values or of Python's numbers."""
        factors = [ADDRESS(each) if isinstance(each, int) else each for each in (count, distance)]
        return self._builder.add(start, self._builder.mul(*factors))


@intrinsic  # type: ignore[untyped-decorator]
def fill_tile(typing_context: Any, number: Any, work: Any) -> Any:
    """In compiled code, `fill_tile(number, work)` does the work with that one of the usable tiles."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        fields = zip(cgutils.unpack_tuple(builder, values[1]), work, strict=True)
        widened = TileWork(*(context.cast(builder, value, kind, types.int64) for value, kind in fields))
        for place, tile in enumerate(usable_tiles()):
            with builder.if_then(builder.icmp_signed("==", values[0], ADDRESS(place))):
                TileWriter(builder, tile, widened).write()
        return context.get_dummy_value()

    return types.none(types.int64, work), emit

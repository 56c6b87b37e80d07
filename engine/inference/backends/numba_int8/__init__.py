"""Our own back end: the whole network in Numba, with the trunk's convolutions in 8 bits.

`lowering` turns a graph into a `program`, through `boards`, `numbers` and the `assembler`. `running` runs
it, and spends nearly all of its time in a `tile`, or in `amx_convolution`.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from fupan.engine.inference.backends.interface import Graph, Shape
from fupan.engine.inference.backends.numba_int8.instructions import INSTRUCTION_SETS, usable_instruction_sets
from fupan.engine.inference.backends.numba_int8.lowering import Lowering
from fupan.engine.inference.backends.numba_int8.running import run
from fupan.engine.system.arrays import Array


class CompiledNetwork:
    """A `Forward` that shares each batch out among its threads.

    It uses the fastest of the `instructions` that this CPU has, unless it is given another of them.
    """

    def __init__(self, graph: Graph, shape: Shape, threads: int, instructions: str | None = None) -> None:
        chosen = INSTRUCTION_SETS[instructions or usable_instruction_sets()[0]]
        program, shapes = Lowering(graph, shape, chosen).program()
        self._programs = [program, *(program.for_another_thread() for _ in range(threads - 1))]
        self._heads = list(zip(shapes.items(), program.head_ends.tolist(), strict=True))
        self._pool = ThreadPoolExecutor(threads)
        self._shape = shape

    def __call__(self, batch: Array) -> dict[str, Array]:
        if batch.shape[1:] != self._shape or batch.dtype != np.uint8:
            raise ValueError(f"the input must be bytes of the shape {self._shape}")
        count = len(batch)
        positions = np.ascontiguousarray(batch).reshape(count, -1)
        outputs = np.empty(count * len(self._programs[0].results), np.float32)
        self._share_out(positions, outputs)
        heads = {}
        start = 0
        for (name, shape), end in self._heads:
            heads[name] = outputs[count * start : count * end].reshape(count, *shape)
            start = end
        return heads

    def _share_out(self, positions: Array, outputs: Array) -> None:
        shares = min(len(self._programs), len(positions))
        ends = [len(positions) * (share + 1) // shares for share in range(shares)]
        others = [
            self._pool.submit(run, self._programs[share], positions, ends[share - 1], ends[share], outputs)
            for share in range(1, shares)
        ]
        run(self._programs[0], positions, 0, ends[0], outputs)
        for other in others:
            other.result()

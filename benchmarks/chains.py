"""The longest chain of dependent operations in a lowered program.

However many cores a device has, it works through such a chain one operation at a time. The count
is of StableHLO operations, before the compiler fuses them. A sum, a sort, an FFT and a library's
factorisation are one operation each.
"""

from dataclasses import dataclass
from typing import Any

from jax.extend.mlir import ir
from jax.stages import Lowered

# These only say how to read an array.
_FREE = {"stablehlo.constant", "stablehlo.reshape", "stablehlo.broadcast_in_dim"}


@dataclass(frozen=True)
class Depth:
    """A loop of known length counts in full, and a conditional as its longest branch."""

    total: int
    """The whole program, with one iteration of each loop that stops when its data say so."""
    iteration: int
    """The longest iteration of such a loop, or 0 if there is none."""


def depth_of(lowered: Lowered) -> Depth:
    """Measure a program from ``jit(f).trace(...).lower(...)``."""
    walk = _Walk(lowered.compiler_ir("stablehlo"))
    main = walk.functions["main"]
    return Depth(max(walk.block(main, [0] * len(main.arguments), {}), default=0), walk.iteration)


class _Walk:
    """Gives each value the length of the longest chain that ends in it."""

    def __init__(self, module: Any) -> None:
        self.iteration = 0
        self.functions = {
            ir.StringAttr(op.attributes["sym_name"]).value: _body(op)
            for op in module.body.operations
            if op.operation.name == "func.func"
        }

    def block(self, block: Any, arguments: list[int], depths: dict[Any, int]) -> list[int]:
        """Return the depths of a block's results. `depths` has those of the enclosing blocks."""
        depths.update(zip(block.arguments, arguments, strict=True))
        *operations, last = block.operations
        for op in operations:
            depths.update(zip(op.results, self._results(op, depths), strict=True))
        return [depths[value] for value in last.operands]

    def _results(self, op: Any, depths: dict[Any, int]) -> list[int]:
        name, inputs = op.operation.name, [depths[value] for value in op.operands]
        if name == "func.call":
            callee = ir.FlatSymbolRefAttr(op.attributes["callee"]).value
            return self.block(self.functions[callee], inputs, {})
        own = int(name not in _FREE)
        if name in ("stablehlo.while", "stablehlo.case", "stablehlo.if"):
            # Control flow waits for all that it reads, and each iteration for the one before.
            read = _Captures(depths)
            parts = [
                max(self.block(block, [0] * len(block.arguments), read), default=0)
                for region in op.regions
                for block in region.blocks
            ]
            inputs.append(read.latest)
            own = self._loop(op, sum(parts)) if name == "stablehlo.while" else max(parts)
        return [max(inputs, default=0) + own] * len(op.results)

    def _loop(self, op: Any, iteration: int) -> int:
        trips = _trips(op)
        if trips is None:
            self.iteration = max(self.iteration, iteration)
        return iteration * (1 if trips is None else trips)


class _Captures(dict[Any, int]):
    """The depths inside a region. Values from outside count as 0, and the latest is noted."""

    def __init__(self, outer: dict[Any, int]) -> None:
        self.outer, self.latest = outer, 0

    def __missing__(self, value: Any) -> int:
        self.latest = max(self.latest, self.outer[value])
        return 0


def _trips(loop: Any) -> int | None:
    """Return the length of a loop that counts by one from a constant to a constant, as scans do."""
    condition, body = _body(loop), _body(loop, 1)
    test = _made_by(_returned(condition)[0], "stablehlo.compare")
    if test is None or "LT" not in str(test.attributes["comparison_direction"]):
        return None
    counter, limit = test.operands
    if counter not in (arguments := list(condition.arguments)):
        return None
    place = arguments.index(counter)
    step = _made_by(_returned(body)[place], "stablehlo.add")
    if step is None or step.operands[0] != body.arguments[place]:
        return None
    first, end, by = map(_integer, (loop.operands[place], limit, step.operands[1]))
    return None if first is None or end is None or by != 1 else max(end - first, 0)


def _body(op: Any, region: int = 0) -> Any:
    return op.regions[region].blocks[0]


def _returned(block: Any) -> Any:
    return list(block.operations)[-1].operands


def _made_by(value: Any, name: str) -> Any:
    owner = value.owner
    return None if isinstance(owner, ir.Block) or owner.operation.name != name else owner


def _integer(value: Any) -> int | None:
    constant = _made_by(value, "stablehlo.constant")
    if constant is None or not isinstance(value.type.element_type, ir.IntegerType):
        return None
    return ir.DenseIntElementsAttr(constant.attributes["value"])[0]

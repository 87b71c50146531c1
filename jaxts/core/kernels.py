"""Functions of one series that have a second form, a loop over time, which is faster on a CPU.

`vmap` puts the batch first, and XLA vectorises only the last axis. A kernel's loop gets the batch
last instead, and is compiled as one function, where XLA would dispatch each operation of each step.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax.experimental.xla_metadata import set_xla_metadata
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir
from jaxtyping import Array

Form = Callable[..., Sequence[Array]]

# One function is asked for by the marks that XLA gives its own smallest loops. They are no public
# interface, so later versions run the same loops unmarked until they have been tried.
_FIRST_UNTRIED_JAX = (0, 13)


@dataclass(frozen=True)
class Kernel:
    """Two forms of one function from float arrays to a tuple of float arrays.

    A form is traced only when it is needed, for a platform or a derivative.
    """

    definition: Form
    """For one series. It has no loop over time. Accelerators and reverse mode run it."""
    loop: Form
    """For arrays with a last axis of series. XLA takes no reduction, sort or FFT in it."""
    shapes: Callable[..., tuple[tuple[int, ...], ...]]
    """The shapes of the results, from those of the arguments."""

    def __call__(self, *arguments: Array) -> list[Array]:
        """Apply the function to one series."""
        return _kernel.bind(*arguments, kernel=self, batch=())


# Every argument and result has the axes `batch` in front.
_kernel = Primitive("kernel")
_kernel.multiple_results = True


def _results(*arguments: Any, kernel: Kernel, batch: tuple[int, ...]) -> list[Any]:
    shapes = kernel.shapes(*(argument.shape[len(batch) :] for argument in arguments))
    return [arguments[0].update(shape=batch + shape, weak_type=False) for shape in shapes]


def _by_definition(*arguments: Array, kernel: Kernel, batch: tuple[int, ...]) -> list[Array]:
    function = kernel.definition
    for _ in batch:
        function = jax.vmap(function)
    return list(function(*arguments))


def _by_loop(*arguments: Array, kernel: Kernel, batch: tuple[int, ...]) -> list[Array]:
    if not math.prod(batch):
        return _by_definition(*arguments, kernel=kernel, batch=batch)
    rows = (x.reshape(math.prod(batch), *x.shape[len(batch) :]) for x in arguments)
    # The spare result makes the function return a tuple. If it returned one large array, XLA would
    # plan to share that among threads, and the marked call would not compile.
    function = jax.jit(lambda *lanes: (kernel.loop(*lanes), False))
    results, _ = function(*(jnp.moveaxis(x, 0, -1) for x in rows))
    if jax.__version_info__ < _FIRST_UNTRIED_JAX:
        results = set_xla_metadata(results, xla_cpu_small_call="true", inlineable="false")
    return [jnp.moveaxis(x, -1, 0).reshape(batch + x.shape[:-1]) for x in results]


def _batched(arguments: Any, axes: Any, *, kernel: Kernel, batch: tuple[int, ...]) -> tuple:
    pairs = list(zip(arguments, axes, strict=True))
    size = next(x.shape[axis] for x, axis in pairs if axis is not None)
    moved = (
        jnp.broadcast_to(x, (size, *x.shape)) if axis is None else jnp.moveaxis(x, axis, 0)
        for x, axis in pairs
    )
    results = _kernel.bind(*moved, kernel=kernel, batch=(size, *batch))
    return results, [0] * len(results)


def _of_some(form: Form, arguments: Any, places: list[int], *values: Array) -> Sequence[Array]:
    """Call `form` with `values` in these `places` of its arguments."""
    given = dict(zip(places, values, strict=True))
    return form(*(given.get(place, x) for place, x in enumerate(arguments)))


def _differentiated(primals: Any, tangents: Any, *, kernel: Kernel, batch: Any) -> tuple:
    count = len(primals)
    moving = [place for place, x in enumerate(tangents) if not isinstance(x, ad.Zero)]

    def tangent(form: Form, *all_of_them: Array) -> tuple[Array, ...]:
        at, along = all_of_them[:count], all_of_them[count:]
        function = partial(_of_some, form, at, moving)
        return jax.jvp(function, tuple(at[place] for place in moving), along)[1]

    derivative = Kernel(
        partial(tangent, kernel.definition),
        partial(tangent, kernel.loop),
        lambda *shapes: kernel.shapes(*shapes[:count]),
    )
    along = (tangents[place] for place in moving)
    return (
        _kernel.bind(*primals, kernel=kernel, batch=batch),
        _kernel.bind(*primals, *along, kernel=derivative, batch=batch),
    )


def _transposed(cotangents: Any, *arguments: Any, **settings: Any) -> list[Array | None]:
    linear = [place for place, x in enumerate(arguments) if ad.is_undefined_primal(x)]
    function = partial(_of_some, partial(_by_definition, **settings), arguments, linear)
    _, pull_back = jax.vjp(function, *(jnp.zeros_like(arguments[place].aval) for place in linear))
    pulled = dict(zip(linear, pull_back(list(map(ad.instantiate_zeros, cotangents))), strict=True))
    return [pulled.get(place) for place in range(len(arguments))]


def _eagerly(*arguments: Array, **settings: Any) -> list[Array]:
    with jax.disable_jit(False):
        return jax.jit(_kernel.bind, static_argnames=tuple(settings))(*arguments, **settings)


_kernel.def_impl(_eagerly)
_kernel.def_abstract_eval(_results)
batching.primitive_batchers[_kernel] = _batched
ad.primitive_jvps[_kernel] = _differentiated
ad.primitive_transposes[_kernel] = _transposed
mlir.register_lowering(_kernel, mlir.lower_fun(_by_definition))
mlir.register_lowering(_kernel, mlir.lower_fun(_by_loop), platform="cpu")

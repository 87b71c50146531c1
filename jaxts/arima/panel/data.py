"""A panel made ready for computation, and running a function over its units."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from jaxts.arima.layout import Layout
from jaxts.arima.model import Model, coefficient_count
from jaxts.arima.sample import Sample, prepare
from jaxts.core import Status
from jaxts.core.arguments import as_floats, as_series
from jaxts.core.batch import any_in_batch, map_series, scalar_ranks
from jaxts.core.definite import invert_definite
from jaxts.core.failures import first_failure
from jaxts.core.linalg import dot
from jaxts.core.polynomial import difference
from jaxts.core.records import record, static

T = TypeVar("T")

_COMPLETE = Layout(complete=True, shorter=False, gaps=False)
_RAGGED = Layout(complete=False, shorter=True, gaps=False)
_SPARE_OBSERVATIONS = 3


@dataclass(frozen=True)
class Missing:
    """What is known of the missing values before compiling."""

    is_balanced: bool | None
    """None if the panel is traced."""
    most_gaps: int
    """A bound on the number of values that one unit lacks between its first and its last."""

    @staticmethod
    def of(y: Array, *, gaps: bool = True) -> "Missing":
        """Look at `y`, unless it is traced. `gaps` says whether the method can take them."""
        seen, length = ~jnp.isnan(y), y.shape[-1]
        if isinstance(seen, jax.core.Tracer) or not seen.is_fully_addressable:
            return Missing(None, length * gaps)
        known = np.asarray(seen)
        counts = known.sum(-1)
        spans = length - known.argmax(-1) - known[..., ::-1].argmax(-1)
        most = int(np.max(spans - counts, where=counts > 0, initial=0)) * gaps
        # Rounded up, so that similar panels share a program.
        room = most and min(length, max(8, 1 << (most - 1).bit_length()))
        return Missing(bool(np.all(counts % length == 0)), room)


@record
class Panel:
    """Units that each start at date 0, in common units. One that failed counts for nothing."""

    units: Sample
    """Their one regressor, if any, is the fixed effect. Leaves that all share have no unit axis."""
    regressors: Float[Array, "units regressors time"]
    """Less each unit's mean."""
    regressor_means: Float[Array, "units regressors"]
    regressor_scales: Float[Array, " regressors"]
    status: Int[Array, ""]
    most_gaps: int = static()

    @property
    def used(self) -> Bool[Array, " units"]:
        """Which units enter the fit."""
        return self.units.status == Status.OK

    def total(self, values: Array) -> Array:
        """Add up a number over the units that are used."""
        return jnp.sum(jnp.where(self.used, values, 0))

    def less_regressors(self, beta: Float[Array, " regressors"]) -> Sample:
        """Return the units without the regressors' effect."""
        left = self.units.y - dot(beta, self.regressors) if len(beta) else self.units.y
        return replace(self.units, y=jnp.where(self.units.seen, left, 0))

    def map(self, function: Callable[..., T], units: Sample, *arguments: tuple[Any, Any]) -> T:
        """Call ``function(unit, *values)`` for each unit. `arguments` are (value, ranks) pairs."""
        ranks = replace(scalar_ranks(units), y=1, regressors=2, seen=1)
        ranks = replace(ranks, regressor_scales=1)
        length = units.y.shape[-1]
        memory = 8 * units.y.dtype.itemsize * length * (64 + self.most_gaps)
        values, own_ranks = zip(*arguments, strict=True) if arguments else ((), ())
        return map_series(function, (units, *values), (ranks, *own_ranks), memory)


def by_unit(tree: Any) -> tuple[Any, Any]:
    """Pair a pytree whose leaves all have the unit axis with its ranks, for `Panel.map`."""
    return tree, jax.tree.map(lambda leaf: leaf.ndim - 1, tree)


def as_panel_arrays(y: Any, regressors: Any) -> tuple[Array, Array]:
    """Check the shapes, and give the regressors a unit axis and the float type of `y`."""
    y = as_series(y)
    if y.ndim < 2 or not y.shape[-2]:
        raise ValueError(
            f"y has shape {y.shape}; pass a panel (..., N, T), with a row for each unit"
        )
    units, length = y.shape[-2:]
    x = jnp.zeros((1, 0, length)) if regressors is None else as_floats(regressors, "regressors")
    x = x[None, None] if x.ndim == 1 else x
    if x.ndim < 3 or x.shape[-1] != length or x.shape[-3] not in (1, units):
        raise ValueError(
            f"regressors has shape {x.shape} for a panel of shape {y.shape}; pass "
            f"(..., {units}, K, {length}): x[:, None] for one regressor, or x[None] if all units "
            "share them"
        )
    return y, jnp.broadcast_to(x, (*x.shape[:-3], units, *x.shape[-2:])).astype(y.dtype)


def prepare_panel(y: Array, regressors: Array, model: Model, missing: Missing) -> Panel:
    """Screen and standardise one panel. A unit needs no more values than its own terms take."""
    model = replace(model, mean=model.mean or not model.differencing)
    bare = Model((0, model.order[1], 0), (0, model.seasonal[1], 0, model.period), mean=model.mean)
    layout = Layout(complete=False, shorter=not missing.most_gaps, gaps=bool(missing.most_gaps))

    def one(y: Array, regressors: Array) -> Sample:
        unit = prepare(y, bare, regressors, layout=layout, to_estimate=True)
        return replace(unit, model=model, layout=_RAGGED, diffuse=None)

    units = jax.vmap(one)(y, regressors)
    used, seen, own = units.status == Status.OK, units.seen, int(model.mean)

    def in_common_units(values: Array, scales: Array) -> tuple[Array, Array, Array]:
        common = jnp.max(jnp.where(used[:, None], scales, 0), 0)
        common = jnp.where(common > 0, common, 1)
        factors = jnp.where(used[:, None], scales / common, 1)
        return values * factors[..., None], factors, common

    values, factors, (scale,) = in_common_units(units.y[:, None], units.scale[:, None])
    x, _, x_scales = in_common_units(units.regressors[:, own:], units.regressor_scales[:, own:])
    counts = seen.sum(-1)
    means = jnp.sum(x * seen[:, None], -1) / counts[:, None].astype(x.dtype)
    x -= means[..., None]
    units = replace(
        units,
        y=values[:, 0],
        regressors=units.regressors[:, :own],
        regressor_scales=units.regressor_scales[:, :own],
        count=counts - sum(model.differencing),
        scale=scale,
        noise_floor=jnp.max(jnp.where(used, units.noise_floor * factors[:, 0] ** 2, 0)) + 1e-30,
    )
    freedom = jnp.sum(used * (units.count - 1)) - coefficient_count(model) - len(x_scales)
    longest_lag = model.period * max(model.seasonal[0], model.seasonal[2])
    status = first_failure(
        (units.status[0], ~used.any()),
        (Status.TOO_SHORT, freedom < _SPARE_OBSERVATIONS),
        (Status.TOO_SHORT, jnp.max(used * units.length) <= sum(model.differencing) + longest_lag),
        (Status.COLLINEAR, ~_independent(lax.stop_gradient(x), seen & used[:, None], model)),
    )
    return Panel(units, x * (status == Status.OK), means, x_scales, status, missing.most_gaps)


def by_balance(function: Callable[[Panel], T], panel: Panel, missing: Missing) -> T:
    """Call `function`, on units that share all but their values if all are complete."""
    units = panel.units
    length, lost = units.y.shape[-1], sum(units.model.differencing)
    shared = replace(
        units,
        layout=_COMPLETE,
        regressors=units.regressors[0],
        seen=jnp.ones(length, bool),
        length=jnp.asarray(length, units.length.dtype),
        count=jnp.asarray(length - lost, units.count.dtype),
    )
    balanced = replace(panel, units=shared, most_gaps=0)
    if missing.is_balanced is not None:
        return function(balanced if missing.is_balanced else panel)
    is_ragged = any_in_batch(~units.seen.all())
    return lax.cond(is_ragged, lambda: function(panel), lambda: function(balanced))


def _independent(x: Array, seen: Array, model: Model) -> Bool[Array, ""]:
    """Tell whether the regressors still differ once the differences and unit means are taken."""
    if not x.shape[1]:
        return jnp.array(True)
    differences = jnp.vectorize(
        lambda row: difference(row, model.differencing), signature="(t)->(n)"
    )
    w = differences(jnp.where(seen[:, None], x, jnp.nan))
    w = jnp.nan_to_num(w - jnp.nanmean(w, -1, keepdims=True))
    gram, precision = dot(w, w.swapaxes(1, 2)).sum(0), float(jnp.finfo(x.dtype).eps)
    # Of a regressor that the fixed effects absorb, rounding is all that is left.
    varies = jnp.diag(gram) > seen.sum() * max(10 * precision, 1e-12) ** 2
    return invert_definite(gram, precision**0.75)[1] & varies.all()

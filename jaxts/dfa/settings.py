"""The arguments of a design, checked before anything is compiled."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jaxtyping import Array, Float

from jaxts.core.arguments import as_floats, as_series, as_strength
from jaxts.core.batch import scalar_ranks
from jaxts.core.records import record
from jaxts.dfa.designs import Design, Family, Regularization, family_of
from jaxts.dfa.sample import any_shorter
from jaxts.dfa.spectra import Spectrum
from jaxts.filters.application import stack_inputs
from jaxts.filters.differencing import as_differencing
from jaxts.filters.linear import Filter
from jaxts.filters.transfer import Target, as_target, target_ranks


@dataclass(frozen=True)
class Plan:
    """What is compiled in."""

    differencing: tuple[int, ...]
    ragged: bool | None
    """Whether any series is shorter than the time axis, or None if that is not known."""
    design: Design = None
    exact_delay: bool = False
    hybrid: bool = False
    regularized: bool = False
    optimizer: optax.GradientTransformation | None = None

    @property
    def family(self) -> Family:
        """What a point of the design means."""
        return family_of(self.design)


@record
class Aim:
    """The settings that do not meet the data until they have been laid on its frequencies."""

    target: Target
    lag: Float[Array, "*batch"]
    smoothness: Float[Array, "*batch"] | None = None
    emphasis: Target | None = None
    guide: Filter | None = None
    toward: Filter | None = None

    def ranks(self) -> "Aim":
        """Return how many axes each array has without the batch."""
        dtype, ranks = self.lag.dtype, scalar_ranks(self)
        parts = {name: getattr(self, name) for name in ("target", "emphasis", "guide", "toward")}
        own = {name: target_ranks(part, dtype) for name, part in parts.items() if part is not None}
        return replace(ranks, **own)


@record
class Demands:
    """The settings that shape the search itself. Those that are absent cost nothing."""

    timeliness: Float[Array, "*batch"] | None = None
    level: Float[Array, "*batch inputs"] | None = None
    shift: Float[Array, "*batch inputs"] | None = None
    regularization: Regularization | None = None
    penalty: Callable[[Any], Array] | None = None

    def ranks(self) -> "Demands":
        """Return how many axes each array has without the batch."""
        ranks = scalar_ranks(self)
        level, shift = jax.tree.map(lambda _: 1, (self.level, self.shift))
        penalty = jax.tree.map(jnp.ndim, self.penalty)
        return replace(ranks, level=level, shift=shift, penalty=penalty)

    @property
    def constraints(self) -> int:
        """The number of constraints on each input's filter, beyond those of the differencing."""
        return (self.level is not None) + (self.shift is not None)


Source = Spectrum | Float[Array, "*batch inputs time"]


def as_source(y: Any, differencing: Any, explanatory: Any) -> tuple[Source, Plan]:
    """Return a spectrum, or the series above their explanatory series."""
    lags = as_differencing(differencing)
    if not isinstance(y, Spectrum):
        y = as_series(y)
        return stack_inputs(y, explanatory), Plan(lags, any_shorter(y))
    if lags and lags != y.differencing:
        raise ValueError(
            f"differencing is {lags}, but the spectrum is of a series with {y.differencing}; "
            "leave differencing out, or make the spectrum with it"
        )
    if explanatory is not None:
        raise ValueError("explanatory series need y itself; pass the series, not its spectrum")
    return y, Plan(y.differencing, False)


def as_aim(target: Any, lag: Any, smoothness: Any, emphasis: Any) -> Aim:
    """Check the target and what weighs its frequencies."""
    lags = as_floats(lag, "lag")
    if not isinstance(lags, jax.core.Tracer) and np.any(np.asarray(lags) % 1 != 0):
        raise ValueError(f"lag is {lag}; pass a whole number of dates")
    emphasis = None if emphasis is None else as_target(emphasis, "emphasis")
    return Aim(as_target(target), lags, unless_zero(smoothness, "smoothness"), emphasis)


def unless_zero(value: Any, name: str) -> Array | None:
    """Return a strength, or None for a plain zero."""
    plain_zero = value is None or (isinstance(value, int | float) and value == 0)
    return None if plain_zero else as_strength(value, name)


def as_causal(filter: Any, name: str) -> Filter:
    """Refuse anything but a causal filter with one input."""
    if not isinstance(filter, Filter) or filter.lead:
        raise TypeError(f"{name} is not a causal filter; pass one such as the filter of a fit")
    return filter


def as_regularization(regularization: Any) -> Regularization:
    """Check the strengths. `toward` is left out, since it belongs to the `Aim`."""
    if not isinstance(regularization, Regularization):
        raise TypeError(
            f"regularization is {regularization!r}; pass one such as dfa.Regularization(decay=0.1)"
        )
    values = {name: x for name, x in vars(regularization).items() if name != "toward"}
    shapes = {
        name: as_strength(values.pop(name), name) for name in ("decay_rate", "singularity_order")
    }
    return Regularization(**shapes, **{name: unless_zero(x, name) for name, x in values.items()})


def per_input(value: Any, name: str, source: Source) -> Array | None:
    """Return a constraint with one value for each input on its last axis."""
    if value is None:
        return None
    array, inputs = as_floats(value, name), input_count(source)
    if inputs == 1:
        return array[..., None]
    if array.shape[-1:] != (inputs,):
        raise ValueError(
            f"{name} has shape {array.shape}; pass {inputs} values on its last axis, one for y and "
            "one for each explanatory series"
        )
    return array


def input_count(source: Source) -> int:
    """Return the number of series that enter each filter."""
    return 1 if isinstance(source, Spectrum) else source.shape[-2]


def check_design(plan: Plan, demands: Demands, inputs: int) -> None:
    """Refuse constraints that contradict each other or that the design cannot meet."""
    family, lags = plan.family, plan.differencing
    for name, differences in (("level", 1), ("shift", 2)):
        if getattr(demands, name) is not None and len(lags) >= differences:
            raise ValueError(
                f"differencing={lags} already gives the filter its target's {name}; leave {name} "
                "out, or difference less"
            )
    family.check(plan, demands, inputs)

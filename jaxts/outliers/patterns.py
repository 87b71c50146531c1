"""Candidate outliers: every kind at every date, handled all at once."""

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Complex, Float, Int

from jaxts.arima.model import Model
from jaxts.arima.params import Params
from jaxts.arima.process import impulse_response
from jaxts.arima.regression import Design
from jaxts.arima.sample import Sample
from jaxts.core.records import record, static
from jaxts.core.recursion import accumulate
from jaxts.core.spectrum import fast_size
from jaxts.outliers.kinds import Kind

_RATES = {Kind.AO: 0.0, Kind.LS: 1.0}


def default_decay(model: Model) -> float:
    """Return X-13's rate for a temporary change, 0.7 a month, or 0.7 a date for other periods."""
    return 0.7 ** (12 / model.period) if model.period in (2, 3, 4, 6) else 0.7


@record
class Patterns:
    """What one unit of each kind adds to a series, from its date on.

    A candidate is numbered ``row * T + date``, where `row` is its kind's place in `kinds`.
    """

    kinds: tuple[Kind, ...] = static()
    decay: Float[Array, ""]
    shapes: Float[Array, "kinds time"]
    transforms: Complex[Array, "kinds bins"] | None
    """None if every kind decays geometrically, since a recursion then filters faster."""

    @staticmethod
    def of(kinds: tuple[Kind, ...], decay: Array, sample: Sample, params: Params) -> "Patterns":
        """Build the patterns. Only IO depends on the model's `params`."""
        shapes = _inputs(kinds, decay, sample)
        if Kind.IO in kinds:
            response = impulse_response(params, sample.model, len(sample.y), sample.differences)
            shapes = shapes.at[kinds.index(Kind.IO)].set(response)
        if {Kind.IO, Kind.SLS}.isdisjoint(kinds):
            return Patterns(kinds, decay, shapes, None)
        return Patterns(
            kinds, decay, shapes, jnp.fft.rfft(shapes, fast_size(2 * len(sample.y) - 1))
        )

    def column(self, candidate: Int[Array, ""]) -> Float[Array, " time"]:
        """Return one candidate's regressor."""
        return _place(self.shapes, candidate)

    def correlate(self, x: Float[Array, " time"]) -> Float[Array, "kinds time"]:
        """Return the inner product of `x` with every candidate's regressor."""
        return self._filter(x, reverse=True)

    def convolve(self, x: Float[Array, " time"]) -> Float[Array, "kinds time"]:
        """Return `x` filtered by each kind's pattern."""
        return self._filter(x, reverse=False)

    def _filter(self, x: Array, reverse: bool) -> Array:
        if self.transforms is None:
            rates = jnp.stack([_RATES.get(kind, self.decay) for kind in self.kinds])
            return jax.vmap(lambda rate: accumulate(x, rate, reverse=reverse))(rates)
        size = 2 * (self.transforms.shape[-1] - 1)
        transforms = self.transforms.conj() if reverse else self.transforms
        return jnp.fft.irfft(transforms * jnp.fft.rfft(x, size), size)[:, : len(x)]


def with_outliers(
    own: Design, chosen: Int[Array, " slots"], kinds: tuple[Kind, ...], decay: Array, sample: Sample
) -> Design:
    """Add the `chosen` candidates, -1 for none, to the sample's own regressors."""
    inputs = _inputs(kinds, decay, sample)
    columns = jax.vmap(lambda candidate: _place(inputs, candidate))(jnp.maximum(chosen, 0))
    is_shock = None
    if Kind.IO in kinds:
        is_shock = jnp.pad(chosen // len(sample.y) == kinds.index(Kind.IO), (len(own.used), 0))
    if not len(own.used):
        return Design(columns, chosen >= 0, is_shock)
    used = jnp.concatenate([own.used, chosen >= 0])
    return Design(jnp.concatenate([own.columns, columns]), used, is_shock)


def admissible(kinds: tuple[Kind, ...], sample: Sample) -> Bool[Array, "kinds time"]:
    """Mark the candidates that the search may take.

    An event is dated by the first observation that shows it. At the two ends, where other kinds
    cannot be told from an AO, it is an AO.
    """
    rank, total = jnp.cumsum(sample.seen), sample.seen.sum()
    rows = []
    for kind in kinds:
        allowed = sample.seen & (rank > 1 if kind == Kind.LS else True)
        if Kind.AO in kinds and kind != Kind.AO:
            allowed &= (rank < total) & (rank > {Kind.LS: 2, Kind.IO: 1}.get(kind, 0))
        rows.append(allowed)
    return jnp.stack(rows)


def _inputs(kinds: tuple[Kind, ...], decay: Array, sample: Sample) -> Array:
    """Return the patterns, with an IO as the pulse that it adds to the innovations."""
    lags = jnp.arange(len(sample.y))
    shapes = {
        Kind.AO: lags == 0,
        Kind.IO: lags == 0,
        Kind.LS: lags >= 0,
        Kind.TC: decay ** lags.astype(decay.dtype),
        Kind.SLS: lags % sample.model.period == 0,
    }
    return jnp.stack([shapes[kind].astype(sample.y.dtype) for kind in kinds])


def _place(shapes: Array, candidate: Array) -> Array:
    length = shapes.shape[1]
    row, date = jnp.divmod(candidate, length)
    padded = jnp.pad(shapes, ((0, 0), (length, 0)))
    return lax.dynamic_slice(padded, (row, length - date), (1, length))[0]

"""Filters that can be applied to a series: finite, recursive and with several inputs."""

from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, ArrayLike, Complex, Float

from jaxts.core.arguments import as_floats
from jaxts.core.linalg import dot
from jaxts.core.records import record, static
from jaxts.core.spectrum import unit_phase


@record
class Finite:
    """The filter ``Σ weights[k] B^(k - lead)``. Calling it on frequencies gives its response.

    Attributes
    ----------
    weights
        Shape ``(..., L)``, from the newest date to the oldest.
    lead
        How many future values it uses. A causal filter has none.
    differencing
        The lags of the differences that make its input stationary. `apply` starts from them.
    symmetric
        Whether the weights mirror each other about lag zero, so that a call returns real numbers.
    """

    weights: Float[Array, "*batch taps"]
    lead: int = static(default=0)
    differencing: tuple[int, ...] = static(default=())
    symmetric: bool = static(default=False)

    def __call__(self, frequencies: ArrayLike) -> Array:
        response = evaluate(self.weights, as_floats(frequencies, "frequencies"), self.lead)
        return response.real if self.symmetric else response


@record
class Recursive:
    """The filter ``B^-lead (direct(B) + Π numerators[s](B) / denominators[s](B))``.

    It is kept in sections, because rounding moves the poles of one long polynomial. Calling it on
    frequencies gives its response.

    Attributes
    ----------
    numerators, denominators
        Shape ``(..., sections, terms)``, from lag 0 upward. Each denominator starts with 1.
    direct
        Shape ``(..., L)``: the weights of a finite filter whose output is added. L may be 0.
    lead, differencing
        As for `Finite`.
    """

    numerators: Float[Array, "*batch sections above"]
    denominators: Float[Array, "*batch sections below"]
    direct: Float[Array, "*batch taps"]
    lead: int = static(default=0)
    differencing: tuple[int, ...] = static(default=())

    def __call__(self, frequencies: ArrayLike) -> Complex[Array, "..."]:
        frequencies = as_floats(frequencies, "frequencies")
        ratios = evaluate(self.numerators, frequencies) / evaluate(self.denominators, frequencies)
        response = ratios.prod(-1 - frequencies.ndim)
        if self.direct.shape[-1]:
            response += evaluate(self.direct, frequencies)
        return response * unit_phase(-self.lead * frequencies) if self.lead else response

    @property
    def denominator(self) -> Float[Array, "*batch below"]:
        """``a`` in ``a(B) output = b(B) input``, as SciPy's `lfilter` takes it."""
        return _product(self.denominators)

    @property
    def numerator(self) -> Float[Array, "*batch above"]:
        """``b`` in ``a(B) output = b(B) input``."""
        above = _product(self.numerators)
        if not self.direct.shape[-1]:
            return above
        added = multiply_each(self.direct, self.denominator)
        terms = max(above.shape[-1], added.shape[-1])
        return widen(above, terms) + widen(added, terms)


@record
class Multivariate:
    """A causal filter with several inputs: the sum of one finite filter for each.

    Calling it on ``K`` frequencies gives a response of shape ``(..., inputs, K)``.

    Attributes
    ----------
    weights
        Shape ``(..., inputs, L)``. The series itself comes first, then the explanatory series.
    differencing
        As for `Finite`.
    """

    weights: Float[Array, "*batch inputs taps"]
    differencing: tuple[int, ...] = static(default=())

    def __call__(self, frequencies: ArrayLike) -> Complex[Array, "..."]:
        return self.by_input(frequencies)

    @property
    def by_input(self) -> Finite:
        """The filters of the inputs, as a batch."""
        return Finite(self.weights, 0, self.differencing)


Filter = Finite | Recursive


def ranks(filter: Any) -> Any:
    """Return, for each array of a filter, how many axes it has without the batch."""
    if isinstance(filter, Recursive):
        return replace(filter, numerators=2, denominators=2, direct=1)  # type: ignore[arg-type]
    return replace(filter, weights=2 if isinstance(filter, Multivariate) else 1)


def screen(filter: Any) -> tuple[Any, Array]:
    """Return one series' filter and True, or harmless terms and False if it is not finite."""
    usable = jnp.array([jnp.isfinite(leaf).all() for leaf in jax.tree.leaves(filter)]).all()
    return jax.tree.map(
        lambda leaf: jnp.where(usable, leaf, np.arange(leaf.shape[-1]) == 0), filter
    ), usable


def without_lead(filter: Filter) -> Filter:
    """Return the filter delayed until it is causal."""
    if isinstance(filter, Finite):
        return replace(filter, lead=0, symmetric=False)
    return replace(filter, lead=0)


def evaluate(
    polynomial: Float[Array | np.ndarray, "*batch terms"],
    frequencies: Float[Array, "*shape"],
    lead: int = 0,
) -> Complex[Array, "..."]:
    """Return ``Σ polynomial[k] exp(-i (k - lead) ω)``, of shape ``(*batch, *shape)``."""
    terms = jnp.asarray(polynomial, frequencies.dtype)
    lags = np.arange(terms.shape[-1], dtype=frequencies.dtype) - lead
    angles = lags[:, None] * frequencies.ravel()
    values = lax.complex(dot(terms, jnp.cos(angles)), -dot(terms, jnp.sin(angles)))
    return values.reshape(terms.shape[:-1] + frequencies.shape)


def widen(polynomial: Float[Array, "*batch terms"], terms: int) -> Float[Array, "*batch wider"]:
    """Append zero coefficients."""
    return jnp.pad(
        polynomial, [(0, 0)] * (polynomial.ndim - 1) + [(0, terms - polynomial.shape[-1])]
    )


def multiply_each(
    a: Float[Array, "*batch m"], b: Float[Array, "*batch n"]
) -> Float[Array, "*batch terms"]:
    """Multiply polynomials whose leading axes broadcast."""
    a, b = sorted((jnp.asarray(a), jnp.asarray(b)), key=lambda terms: terms.shape[-1])
    terms = a.shape[-1] + b.shape[-1] - 1
    # Rows of length terms + 1, read again with length terms, move one place further each.
    rows = widen(a[..., :, None] * b[..., None, :], terms + 1)
    flat = rows.reshape(*rows.shape[:-2], a.shape[-1] * (terms + 1))[..., : a.shape[-1] * terms]
    return flat.reshape(*rows.shape[:-1], terms).sum(-2)


def _product(sections: Float[Array, "*batch sections terms"]) -> Float[Array, "*batch degree"]:
    product = jnp.asarray(sections)[..., 0, :]
    for section in range(1, sections.shape[-2]):
        product = multiply_each(product, sections[..., section, :])
    return product

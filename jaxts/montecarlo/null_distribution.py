"""Critical values and p-values of any statistic, from its simulated null distribution."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike
from jaxtyping import PRNGKeyArray, PyTree

from jaxts.core.arguments import as_probability
from jaxts.montecarlo.study import run
from jaxts.montecarlo.summaries import Estimate, quantile, upper_tail

Tail = Literal["upper", "lower"]


def critical_values(
    statistic: Callable[[PRNGKeyArray], PyTree],
    key: PRNGKeyArray,
    replications: int,
    alpha: ArrayLike | Sequence[float] = (0.10, 0.05, 0.01),
    *,
    tail: Tail = "upper",
    **options: Any,
) -> Estimate:
    """Simulate the critical values of a test.

    Parameters
    ----------
    statistic
        ``statistic(key)`` draws data under the null hypothesis and returns the test statistic:
        an array, or a record or dictionary with ``statistic`` and, optionally, ``status``.
        Failed replications are counted in the result, and warned of.
    key, replications, **options
        As for `run`.
    alpha
        One level or several.
    tail
        Whether large or small values reject. For a two-sided test, return the absolute value.

    Returns
    -------
    Estimate
        Of shape ``(*alpha.shape, *statistic.shape)``.

    Examples
    --------
    >>> critical = critical_values(jax.random.normal, jax.random.key(0), 200_000, alpha=0.025)
    >>> print(f"{critical.value:.1f} {critical.stderr:.2f}")
    2.0 0.01
    """
    as_probability(alpha, "alpha")
    sign = _sign(tail)
    draws, status = _simulate(statistic, key, replications, options)
    upper = quantile(sign * draws, 1 - np.asarray(alpha), status=status)
    return _reported(replace(upper, value=sign * upper.value))


def pvalue(
    statistic: Callable[[PRNGKeyArray], PyTree],
    key: PRNGKeyArray,
    replications: int,
    observed: ArrayLike,
    *,
    tail: Tail = "upper",
    **options: Any,
) -> Estimate:
    """Simulate the p-value of an observed statistic.

    With k of n replications at least as extreme, it is (k + 1) / (n + 1). That is never zero,
    and gives a test of at most its nominal size for any n.

    Parameters
    ----------
    statistic, key, replications, tail, **options
        As for `critical_values`.
    observed
        The statistic of the real data. It broadcasts against the simulated one, so one
        simulation serves many series.

    Examples
    --------
    >>> chance = pvalue(jax.random.normal, jax.random.key(0), 200_000, observed=1.645)
    >>> print(f"{chance.value:.2f} {chance.stderr:.4f}")
    0.05 0.0005
    """
    sign = _sign(tail)
    threshold = sign * jnp.asarray(observed)
    draws, status = _simulate(statistic, key, replications, options)
    return _reported(upper_tail(sign * draws, threshold, status=status))


def _sign(tail: str) -> float:
    if tail not in ("upper", "lower"):
        raise ValueError(
            f"tail is {tail!r}; pass 'upper' or 'lower', and for a two-sided test let the "
            "statistic return its absolute value"
        )
    return 1.0 if tail == "upper" else -1.0


def _simulate(
    statistic: Callable[[PRNGKeyArray], PyTree],
    key: PRNGKeyArray,
    replications: int,
    options: dict[str, Any],
) -> tuple[np.ndarray, np.ndarray | None]:
    if "reduce" in options:
        raise TypeError("a null distribution needs every replication; leave reduce out")
    results = run(statistic, key, replications, **options)
    if isinstance(results, np.ndarray):
        return results, None
    draws, status = (
        results.get(name) if isinstance(results, Mapping) else getattr(results, name, None)
        for name in ("statistic", "status")
    )
    if not isinstance(draws, np.ndarray):
        raise TypeError(
            f"statistic returned {jax.tree.structure(results)}; return an array, or "
            "{'statistic': ..., 'status': ...}"
        )
    return draws, status


def _reported(estimate: Estimate) -> Estimate:
    if np.any(estimate.failed):
        total = np.max(estimate.count + estimate.failed)
        warnings.warn(
            f"{np.max(estimate.failed)} of {total} replications failed, and the estimate rests on "
            "the others",
            stacklevel=3,
        )
    return estimate

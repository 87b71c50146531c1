"""The t-value of an outlier at every date, in closed form.

The functions take NumPy arrays as well as JAX's, since the null laws are simulated on the host.
"""

from typing import Any

from jaxtyping import Array, Bool, Float

METHODS = ("pr", "pr-ph", "ssl")
# The terms in the seasonal differences: the axes over which a mean is shared, and a trend or not.
DETERMINISTIC: dict[str, tuple[tuple[int, ...] | None, bool]] = {
    "none": (None, False),
    "constant": ((0, 1), False),
    "trend": ((0, 1), True),
    "seasonal": ((0,), False),
    "seasonal+trend": ((0,), True),
}


def cycles_later(table: Any, cycles: int) -> Any:
    """Return the value so many cycles after each date, and zero beyond the table."""
    xp, ahead = table.__array_namespace__(), min(abs(cycles), len(table))
    blank = xp.zeros_like(table[:ahead])
    parts = [table[ahead:], blank] if cycles > 0 else [blank, table[: len(table) - ahead]]
    return xp.concatenate(parts)


def term_count(deterministic: str, period: int) -> int:
    """Return k, the number of deterministic regressors."""
    axes, trend = DETERMINISTIC[deterministic]
    return (0 if axes is None else period if axes == (0,) else 1) + trend


def drift(
    w: Float[Array, "cycles period ..."], valid: Bool[Array, "cycles period ..."], terms: str
) -> Float[Array, "cycles period ..."]:
    """Return the least-squares fit of the deterministic terms to the `valid` differences."""
    xp, (axes, trend) = w.__array_namespace__(), DETERMINISTIC[terms]
    if axes is None:
        return xp.zeros_like(w)
    counted = valid.astype(w.dtype)

    def mean(x: Any) -> Any:
        return (x * counted).sum(axes, keepdims=True) / counted.sum(axes, keepdims=True).clip(1)

    fitted = mean(w) + xp.zeros_like(w)
    if not trend:
        return fitted
    time = xp.linspace(0, 1, w.shape[0] * w.shape[1], dtype=w.dtype).reshape(counted.shape)
    time = time - mean(time)
    spread = (counted * time**2).sum((0, 1)).clip(xp.finfo(w.dtype).eps)
    return fitted + time * (counted * time * (w - fitted)).sum((0, 1)) / spread


def sizes_and_variances(
    w: Float[Array, "cycles period ..."],
    valid: Bool[Array, "cycles period ..."],
    method: str,
    terms: int,
) -> tuple[Array, Array]:
    """Return δ̂ at every date, and its estimated variance: equations (4), (8) or (9).

    `w` holds the seasonal differences less their `terms` deterministic ones, and is zero where it
    is not `valid`. The variance comes from the residuals of the regression (7) at that date.
    """
    xp, counted = w.__array_namespace__(), valid.astype(w.dtype)
    after, showing = cycles_later(w, 1), counted + cycles_later(counted, 1)
    share = 1.5 - showing.clip(1) / 2  # 1 or 1/2, without a slow division.
    sizes = (w - after) * share
    axes = (0,) if method == "pr-ph" else (0, 1)
    squares, differences = (w * w).sum(axes, keepdims=True), counted.sum(axes, keepdims=True)
    if method == "ssl":
        left, count = squares - w * w - after * after, (differences - showing - terms).clip(1)
    else:
        products = (w * after).sum(axes, keepdims=True)
        products = products + sizes * (sizes - cycles_later(w, -1) + cycles_later(w, 2))
        left = squares - showing * sizes * sizes - (showing == 2) * products
        count = differences + (1 if method == "pr-ph" else w.shape[1])
    # Beside one huge outlier, what is left may be lost in rounding.
    resolution = xp.finfo(w.dtype).eps
    left = xp.maximum(left, 4 * resolution * squares + resolution**2)
    return sizes, left * share * (1 / count)

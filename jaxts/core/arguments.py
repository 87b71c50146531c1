"""Checks on arguments, made before anything is compiled."""

import operator
from collections.abc import Iterable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jaxtyping import Array, Float


def as_floats(value: Any, name: str) -> Float[Array, "..."]:
    """Return `value` as float32 or float64. Integers become JAX's default float."""
    if isinstance(value, np.ma.MaskedArray):
        value = np.ma.filled(value if value.dtype.kind == "f" else value.astype(float), np.nan)
    if not any(isinstance(leaf, jax.Array) for leaf in jax.tree.leaves(value)):
        value = as_numpy(value, name)
    array = jax.device_put(value) if isinstance(value, np.ndarray) else jnp.asarray(value)
    if jnp.issubdtype(array.dtype, jnp.complexfloating):
        raise TypeError(f"{name} is complex; pass real numbers")
    if not jnp.issubdtype(array.dtype, jnp.floating):
        return array.astype(float)
    return array.astype(jnp.promote_types(array.dtype, jnp.float32))


def in_type_of(like: Any, value: Any) -> Any:
    """Return numbers in the float type of `like`. Unless they are traced, that compiles nothing."""
    return (value if isinstance(value, jax.core.Tracer) else np.asarray(value)).astype(like.dtype)


def as_series(y: Any) -> Float[Array, "*batch time"]:
    """Return `y` as floats with time on the last axis."""
    series = as_floats(y, "y")
    if series.ndim == 0 or series.shape[-1] == 0:
        raise ValueError(f"y has shape {series.shape}; pass series with time on the last axis")
    return series


def as_panel(x: Any, name: str = "x") -> Float[Array, "*batch series time"]:
    """Return `x` as floats with series on the last axis but one, and time on the last."""
    panel = as_floats(x, name)
    if panel.ndim < 2 or 0 in panel.shape[-2:]:
        raise ValueError(f"{name} has shape {panel.shape}; pass a panel of shape (series, dates)")
    return panel


def as_count(value: Any, name: str, minimum: int = 0) -> int:
    """Return `value` as a Python integer of at least `minimum`."""
    try:
        count = operator.index(value)
    except TypeError:
        raise TypeError(
            f"{name} is {value!r}; pass a whole number (under jit, as a static argument)"
        ) from None
    if count < minimum:
        raise ValueError(f"{name} is {count}; pass {minimum} or more")
    return count


def as_choice(value: Any, name: str, choices: Iterable[str]) -> str:
    """Return `value`, which must be one of the named choices."""
    if not isinstance(value, str) or value not in choices:
        names = list(map(repr, choices))
        wanted = " or ".join(names) if len(names) == 2 else f"one of {', '.join(names)}"
        raise ValueError(f"{name} is {value!r}; pass {wanted}")
    return value


def as_optimizer(optimizer: Any) -> optax.GradientTransformation | None:
    """Return an optax optimiser, or None for the default."""
    if optimizer is not None and not isinstance(optimizer, optax.GradientTransformation):
        raise TypeError(f"optimizer is {optimizer!r}; pass one from optax, such as optax.lbfgs()")
    return optimizer


def as_setting(value: Any, name: str, low: float, high: float) -> Float[Array, "*batch"]:
    """Return a continuous setting as floats. Unless traced, it must lie between the bounds."""
    if not isinstance(value, jax.core.Tracer):
        known = as_numpy(value, name)
        if not np.all((known > low) & (known < high)):
            wanted = f"above {low:g}" if high == np.inf else f"between {low:g} and {high:g}"
            raise ValueError(f"{name} is {value}; pass a number {wanted}")
    return as_floats(value, name)


def as_strength(
    value: Any, name: str, most: float = np.inf, example: str = ""
) -> Float[Array, "*batch"]:
    """Return a setting that may be zero as floats. Unless traced, it is from 0 to `most`."""
    if not any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(value)):
        known = as_numpy(value, name)
        if not np.all((known >= 0) & (known <= most) & np.isfinite(known)):
            wanted = "0 or more" if most == np.inf else f"a number from 0 to {most:g}"
            hint = f", such as {example}" if example else ""
            raise ValueError(f"{name} is {value}; pass {wanted}{hint}")
    return as_floats(value, name)


def as_probability(value: Any, name: str) -> Float[Array, "*batch"]:
    """Return chances as floats. Unless traced, they are from 0 to 1."""
    return as_strength(value, name, 1, "0.05 for 5%")


def is_typed_key(value: Any) -> bool:
    """Tell whether `value` is an array of keys in the style of `jax.random.key`."""
    return isinstance(value, jax.Array) and jnp.issubdtype(value.dtype, jax.dtypes.prng_key)


def as_keys(key: Any) -> Array:
    """Return keys from `jax.random.key` or `jax.random.PRNGKey` in the style of the first."""
    try:
        return key if is_typed_key(key) else jax.random.wrap_key_data(key)
    except (TypeError, AttributeError):
        raise TypeError(f"key is {key!r}; pass a JAX key, such as jax.random.key(0)") from None


def as_numpy(value: Any, name: str) -> np.ndarray:
    """Return `value`, which is not traced, as NumPy numbers. Integers become float64."""
    advice = f"{name} must be a rectangular array of numbers, with NaN for missing values"
    try:
        array = np.asarray(value)
        if value is None or array.dtype.kind in "USMm":
            raise TypeError(advice)
        # Through float64, since JAX would wrap large integers into 32 bits.
        return array.astype(float) if array.dtype.kind in "biuO" else array
    except (TypeError, ValueError):
        raise TypeError(advice) from None

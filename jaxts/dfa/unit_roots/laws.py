"""The limit laws of the statistics under the null, from a table of their quantiles.

``examples/replication/unit_root_tests.py --quantiles`` makes the table.
"""

from functools import cache
from importlib.resources import files

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float


@cache
def _table() -> np.ndarray:
    lines = files(__package__).joinpath("quantiles.csv").read_text("utf-8").splitlines()
    return np.genfromtxt(lines, delimiter=",", names=True)


def _log_odds(statistic: Float[Array, ""], law: str) -> Float[Array, ""]:
    """Return the log odds of a value below `statistic`, under a law that the table names.

    The tails that reject fall exponentially, so past the table the log odds go on in a line.
    """
    quantiles, odds = (jnp.asarray(_table()[name], statistic.dtype) for name in (law, "log_odds"))
    above = jnp.clip(jnp.sum(quantiles < statistic), 1, len(quantiles) - 1)
    slope = (odds[above] - odds[above - 1]) / (quantiles[above] - quantiles[above - 1])
    return odds[above] + slope * (statistic - quantiles[above])


def pvalue(statistic: Float[Array, ""], method: str, drift: bool) -> Float[Array, ""]:
    """Return the chance of a value further out: above for η, below for MZα and η′."""
    if method == "eta":
        return jax.nn.sigmoid(-_log_odds(statistic, "eta"))
    return jax.nn.sigmoid(_log_odds(statistic, "detrended" if drift else "dickey_fuller"))

"""Learn λ and a trend's cut-off by gradient descent on a turning-point loss over many series.

Each series gets its own filter from `dfa.fit`. The loss asks how often the real-time trend moves
the wrong way on later dates, so it counts both late turns and false alarms. The script first
prints the frontier between speed and smoothness, which takes one `vmap`.
"""

import argparse

import jax
import jax.numpy as jnp
import numpy as np
import optax

from jaxts import arima, dfa, filters

MODEL, PARAMS = arima.Model((1, 1, 1)), arima.Params(ar=[0.85], ma=[-0.75])
FINAL = filters.ideal_trend(np.pi / 9, np.pi / 7, half_length=30)
DESIGN = dfa.MovingAverage(13)
FITTED, LENGTH = 120, 240
SMOOTHNESS = 8.0
# How much more a wrong direction costs on the two dates after a turn.
COST_OF_DELAY = 3


def make_data(seed: int, count: int) -> jax.Array:
    """Return noisy series whose growth persists."""
    return arima.simulate(jax.random.split(jax.random.key(seed), count), MODEL, PARAMS, LENGTH)


def frontier(y: jax.Array, timeliness: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Return for each λ the mean time shift in the pass band, and the trends' roughness."""

    def point(timeliness: jax.Array) -> tuple[jax.Array, jax.Array]:
        filter = dfa.fit(y[:, :FITTED], FINAL, DESIGN, (1,), timeliness, SMOOTHNESS).filter
        shift = filters.time_shift(filter, np.linspace(0, np.pi / 9, 9))
        return shift.mean(), jnp.std(jnp.diff(filters.apply(filter, y), 2))

    return jax.vmap(point)(timeliness)


def settings(point: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Map any point to a positive λ, and to a pass band that ends between 0 and π/2."""
    return jnp.exp(point[0]), np.pi / 2 * jax.nn.sigmoid(point[1])


def real_time_trend(point: jax.Array, y: jax.Array) -> jax.Array:
    """Design on the early dates, and filter all."""
    timeliness, passband = settings(point)
    target = filters.ideal_trend(passband, passband * 9 / 7, half_length=30)
    return filters.apply(
        dfa.fit(y[:, :FITTED], target, DESIGN, (1,), timeliness, SMOOTHNESS).filter, y
    )


def loss(point: jax.Array, y: jax.Array) -> jax.Array:
    """Return a smooth count of the later dates at which the trend has the wrong direction."""
    final, trend = (
        jnp.diff(values[:, FITTED : -FINAL.lead])
        for values in (filters.apply(FINAL, y), real_time_trend(point, y))
    )
    rising = jnp.sign(final)
    costs = jnp.where(rising[:, 2:] == rising[:, :-2], 1, COST_OF_DELAY)
    return jnp.average(jax.nn.sigmoid(-5 * rising * trend / trend.std())[:, 2:], weights=costs)


def report(label: str, point: jax.Array, y: jax.Array) -> float:
    """Print the turning points' delay and false alarms, and return the loss."""
    signals = dfa.real_time_turning_points(real_time_trend(point, y))
    score = dfa.score_turning_points(signals, filters.apply(FINAL, y).at[:, :FITTED].set(jnp.nan))
    value, (timeliness, passband) = float(loss(point, y)), settings(point)
    print(
        f"{label}: λ {timeliness:.2f}, cycles over {2 * np.pi / passband:.1f} dates, loss "
        f"{value:.3f}, delay {jnp.nanmean(score.delay):.2f} dates, "
        f"{100 * score.false_alarms.sum() / score.dates.sum():.1f} false alarms in 100 dates"
    )
    return value


def main(series: int, steps: int) -> tuple[float, float]:
    """Train, and return the loss on fresh series before and after."""
    y, fresh = make_data(0, series), make_data(1, series)
    grid = jnp.array([0.0, 1, 4, 16, 64])
    for timeliness, shift, roughness in zip(grid, *frontier(y, grid), strict=True):
        print(f"λ {timeliness:2.0f}: time shift {shift:.2f} dates, roughness {roughness:.3f}")

    start = point = jnp.array([0.0, -1.25])
    optimizer = optax.adam(optax.cosine_decay_schedule(0.15, steps))
    state, gradient = optimizer.init(point), jax.jit(jax.grad(lambda point: loss(point, y)))
    for _ in range(steps):
        update, state = optimizer.update(gradient(point), state)
        point += update
    return report("before", start, fresh), report("after", point, fresh)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=1000)
    parser.add_argument("--steps", type=int, default=100)
    jax.config.update("jax_enable_x64", True)
    main(**vars(parser.parse_args()))

"""Filter design against a NumPy loop of the same solve, and against SciPy's BFGS."""

from dataclasses import replace
from operator import itemgetter

import jax
import numpy as np
from scipy import optimize, signal

from benchmarks import measure
from benchmarks.contest import Contest
from benchmarks.series import airline
from benchmarks.table import Table
from jaxts import dfa, filters
from jaxts.dfa import loss
from jaxts.dfa.fitting import pose
from jaxts.dfa.problem import map_problems
from jaxts.filters.differencing import difference_polynomial

TARGET = filters.ideal_trend(np.pi / 9, np.pi / 7, 30)
DESIGNS = {"DFA I": (), "DFA II": (12,), "DFA III": (1, 12)}
_LENGTH, _TAPS = 180, 31
_MOST_BFGS_SERIES = 200
_BESIDE = 1e-4


def contest(series: int) -> Contest:
    """Design moving averages. The NumPy loop tabulates its sines once."""
    y, lags = _draw(10 * series), DESIGNS["DFA II"]
    peer = NumpyDesign(lags, _LENGTH, _TAPS)
    few, tables = y[:series], peer.tables()
    return Contest(
        lambda: dfa.fit(y, TARGET, dfa.MovingAverage(_TAPS), lags),
        len(y),
        lambda: measure.warm(lambda: [peer.solve(row, tables) for row in few]).per(len(few)),
    )


def compare(series: int) -> None:
    """Print the CPU time per fit of each family, beside its peer's on the same series."""
    table = Table(
        f"Filter design, CPU time per fit: airline series of {_LENGTH} points, float64",
        ["31 weights", "jaxts, µs", "to plain", "to hoisted", "gap", "compile, s", "peak, GB"],
    )
    for name, lags in DESIGNS.items():
        cells, peak = measure.with_peak(_averages, 10 * series, lags)
        table.row(name, *cells, f"{peak:.2f}")
    table = Table(
        "The same with zeros and poles, against BFGS",
        ["7 pairs", "jaxts, ms", "ratio", "criterion", "worse", "compile, s", "peak, GB"],
    )
    for name in list(DESIGNS)[1:]:
        cells, peak = measure.with_peak(_zero_poles, max(1, series // 5), DESIGNS[name])
        table.row(name, *cells, f"{peak:.2f}")


class NumpyDesign:
    """The solve of `dfa.fit` for one series: its weights, criterion and delay part."""

    def __init__(self, lags: tuple[int, ...], length: int, taps: int) -> None:
        self.delta, self.taps, lead = difference_polynomial(lags), taps, TARGET.lead
        # Γ = ρ + δΓ*: divide from the longest lead, and then what is causal from the longest lag.
        ahead = signal.lfilter([1], self.delta, TARGET.weights[:lead])
        causal = TARGET.weights - np.pad(np.convolve(ahead, self.delta), (0, lead + 1 - sum(lags)))
        behind, rest = (part[::-1] for part in np.polydiv(causal[lead:][::-1], self.delta[::-1]))
        self.rest, quotient = np.pad(rest, (0, taps - len(rest))), np.r_[ahead, behind]

        count, self.free = length - sum(lags), np.arange(taps - sum(lags))
        self.grid = 2 * np.pi * np.fft.rfftfreq(count)
        self.shares = np.where((self.grid == 0) | (self.grid == np.pi), 1, 2) / count**2
        self.goal = np.exp(-1j * np.outer(self.grid, np.arange(len(quotient)) - lead)) @ quotient
        # The delay part is 0/0 at a unit root, so it is taken just beside each frequency.
        wanted = np.asarray(TARGET(self.grid + _BESIDE))
        gain = np.abs(np.polyval(self.delta, np.exp(1j * (self.grid + _BESIDE)))) ** 2
        self.signs, self.delay_shares = np.sign(wanted), 2 * self.shares * np.abs(wanted) / gain

    def tables(self) -> tuple[np.ndarray, ...]:
        """Return the sines and cosines, which series of one length can share."""
        waves = np.exp(1j * np.outer(self.free, self.grid))
        terms = np.vstack([waves.real, (waves * self.goal).real, np.abs(self.goal) ** 2])
        powers = np.exp(-1j * np.outer(self.grid + _BESIDE, np.arange(self.taps)))
        return self.shares * terms, powers, np.abs(self.free - self.free[:, None])

    def solve(self, y: np.ndarray, tables: tuple | None = None) -> tuple[np.ndarray, float, float]:
        """Solve the normal equations."""
        moments, powers, distances = tables or self.tables()
        periodogram = np.abs(np.fft.rfft(np.convolve(y, self.delta, "valid"))) ** 2
        sums = moments @ periodogram
        right = sums[len(self.free) : -1]
        solution = np.linalg.solve(sums[distances], right)
        weights = self.rest + np.convolve(self.delta, solution)
        response = powers @ weights
        delay = periodogram @ (self.delay_shares * (np.abs(response) - self.signs * response.real))
        return weights, sums[-1] - right @ solution, delay


def _draw(count: int) -> np.ndarray:
    return airline(np.random.default_rng(0), count, -0.6, -0.5)[:, :_LENGTH].copy()


def _averages(count: int, lags: tuple[int, ...]) -> list[str]:
    """Both loops split the target once. The hoisted one also tabulates its sines once."""
    y, peer, design = _draw(count), NumpyDesign(lags, _LENGTH, _TAPS), dfa.MovingAverage(_TAPS)
    warm, compiling = measure.warm_and_compile(dfa.fit, y, TARGET, design, lags)

    def loop(tables: tuple | None) -> np.ndarray:
        return np.array([peer.solve(row, tables)[0] for row in y])

    plain, hoisted = (measure.warm_and_compile(loop, one)[0] for one in (None, peer.tables()))
    gap = np.abs(dfa.fit(y, TARGET, design, lags).filter.weights - loop(peer.tables())).max()
    ratios = f"{plain / warm:.0f}", f"{hoisted / warm:.1f}"
    return [f"{1e6 * warm / count:.1f}", *ratios, f"{gap:.0e}", f"{compiling:.0f}"]


def _zero_poles(count: int, lags: tuple[int, ...]) -> list[str]:
    """BFGS gets our objective and its jitted gradient, and the first of our four starts."""
    y, design = _draw(count), dfa.ZeroPole(7)
    warm, compiling = measure.warm_and_compile(dfa.fit, y, TARGET, design, lags)
    few = y[:_MOST_BFGS_SERIES]
    problems = map_problems(
        lambda one: one, *pose(few, TARGET, design, lags), quick=False, columns=0
    )
    first = jax.tree.map(itemgetter(0), problems)
    start, minima = np.asarray(first.plan.family.starts(first)[0]), []

    @jax.jit
    @jax.value_and_grad
    def objective(point: jax.Array, weights: jax.Array) -> jax.Array:
        return loss.log_loss(
            point, replace(first, evidence=replace(first.evidence, weights=weights))
        )

    def on_host(point: np.ndarray, weights: jax.Array) -> tuple[float, np.ndarray]:
        value, gradient = objective(point, weights)
        return float(value), np.asarray(gradient)

    def descend(weights: jax.Array) -> None:
        minima.append(optimize.minimize(on_host, start, (weights,), "BFGS", jac=True).fun)

    rows = list(problems.evidence.weights)
    on_host(start, rows[0])
    peer = np.mean([measure.seconds(descend, weights) for weights in rows])
    theirs = np.exp(minima) * np.asarray(problems.evidence.scales[:, 0]) ** 2
    ratios = np.asarray(dfa.fit(y, TARGET, design, lags).criterion)[: len(few)] / theirs
    speed = f"{1e3 * warm / count:.2f}", f"{peer * count / warm:.1f}"
    return [*speed, f"{ratios.mean():.3f}", f"{np.mean(ratios > 1.001):.0%}", f"{compiling:.0f}"]

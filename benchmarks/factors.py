"""Principal components and their count against statsmodels, on the same panels."""

import jax
import numpy as np
from statsmodels.multivariate.pca import PCA

from benchmarks import measure
from benchmarks.contest import Contest
from benchmarks.table import Table, figures, versus
from jaxts import factor

_COUNT, _MAX_COUNT, _PEER_PANELS = 4, 8, 20
# Series, dates, and the deviation of the loadings. The last factors hardly stand out.
_DESIGNS = [(100, 100, 1), (50, 200, 1), (200, 50, 1), (120, 780, 1), (20, 200, 1), (100, 100, 0.2)]
_LARGE = 2000, 5000


def contest(series: int, design: tuple[int, int, float] = _DESIGNS[0]) -> Contest:
    """Find four factors and their count. The peer uses `eig`, its faster method on most shapes."""
    x = _simulate(_panels(series), *design)
    on_device = jax.numpy.asarray(x)
    return Contest(lambda: _ours(on_device), len(x), lambda: _peer_cost(x, "eig"))


def compare(series: int) -> None:
    """Print the CPU time per panel, and the peak memory of one large panel."""
    table = Table(
        f"Four factors and their count, CPU time per panel: {_panels(series):,} panels, float64",
        ["N", "T", "loadings", "jaxts, ms", "statsmodels, ms", "ratio", "compile, s", "to `eig`"],
        labels=0,
    )
    for design in _DESIGNS:
        ours, by_eig, compiling = contest(series, design).cpu_times()
        usual = _peer_cost(_simulate(_panels(series), *design), "svd").cpu
        table.row(*design, *versus(ours, usual, compiling), figures(by_eig / ours, 2))
    for missing in (0, 0.05):
        seconds, peak = measure.with_peak(_large_job, missing)
        print(f"\n2,000 by 5,000, {missing:.0%} missing: {seconds:.0f} s, peak {peak:.2f} GB")


def _ours(x: jax.Array) -> tuple:
    return factor.fit(x, _COUNT, standardize=True), factor.count(x, _MAX_COUNT, standardize=True)


def _peer(x: np.ndarray, method: str) -> list:
    return [PCA(panel.T, ncomp=_MAX_COUNT, method=method).ic.argmin(0) for panel in x]


def _peer_cost(x: np.ndarray, method: str) -> measure.Cost:
    return measure.warm(_peer, x[:_PEER_PANELS], method).per(_PEER_PANELS)


def _panels(series: int) -> int:
    return max(_PEER_PANELS, series // 10)


def _simulate(panels: int, width: int, length: int, strength: float) -> np.ndarray:
    normal = np.random.default_rng(0).normal
    x = normal(size=(panels, width, length))
    x += normal(0, strength, (panels, width, _COUNT)) @ normal(size=(panels, _COUNT, length))
    return x


def _large_job(missing: float) -> float:
    x = _simulate(1, *_LARGE, 1)[0]
    x[np.random.default_rng(1).random(x.shape) < missing] = np.nan
    return measure.seconds(lambda: _ours(factor.correct_jumps(x).cleaned))

"""Principal components and their count against statsmodels, on the same panels."""

import jax
import numpy as np
from statsmodels.multivariate.pca import PCA

from benchmarks import measure
from jaxts import factor

_COUNT, _MAX_COUNT, _PEER_PANELS = 4, 8, 20
# Series, dates, and the deviation of the loadings. The last factors hardly stand out.
_DESIGNS = [(100, 100, 1), (50, 200, 1), (200, 50, 1), (120, 780, 1), (20, 200, 1), (100, 100, 0.2)]
_LARGE = 2000, 5000


def compare(series: int) -> None:
    """Print the CPU time per panel, and the peak memory of one large panel."""
    panels = max(_PEER_PANELS, series // 10)
    print(f"\nFour factors and their count, CPU time per panel: {panels:,} panels, float64\n")
    print("| N | T | loadings | jaxts, ms | statsmodels, ms | ratio | to its `eig` | compile, s |")
    print("|" + " ---: |" * 8)
    for width, length, strength in _DESIGNS:
        jax.clear_caches()
        x = _simulate(panels, width, length, strength)
        warm, compiling = measure.warm_and_compile(_ours, jax.numpy.asarray(x))
        ours = warm / panels
        usual, by_eig = (
            measure.warm_and_compile(_peer, x[:_PEER_PANELS], method)[0] / _PEER_PANELS
            for method in ("svd", "eig")
        )
        print(
            f"| {width} | {length} | {strength} | {1e3 * ours:.2f} | {1e3 * usual:.2f} "
            f"| {usual / ours:.1f} | {by_eig / ours:.1f} | {compiling:.0f} |"
        )
    for missing in (0, 0.05):
        seconds, peak = measure.with_peak(_large_job, missing)
        print(f"\n2,000 by 5,000, {missing:.0%} missing: {seconds:.0f} s, peak {peak:.2f} GB")


def _ours(x: jax.Array) -> tuple:
    return factor.fit(x, _COUNT, standardize=True), factor.count(x, _MAX_COUNT, standardize=True)


def _peer(x: np.ndarray, method: str) -> list:
    return [PCA(panel.T, ncomp=_MAX_COUNT, method=method).ic.argmin(0) for panel in x]


def _simulate(panels: int, width: int, length: int, strength: float) -> np.ndarray:
    normal = np.random.default_rng(0).normal
    x = normal(size=(panels, width, length))
    x += normal(0, strength, (panels, width, _COUNT)) @ normal(size=(panels, _COUNT, length))
    return x


def _large_job(missing: float) -> float:
    x = _simulate(1, *_LARGE, 1)[0]
    x[np.random.default_rng(1).random(x.shape) < missing] = np.nan
    return measure.seconds(lambda: _ours(factor.correct_jumps(x).cleaned))

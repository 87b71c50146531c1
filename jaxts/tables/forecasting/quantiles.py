"""Bounds for intervals, as NumPy arrays."""

from typing import Any

import jax
import numpy as np
from numpy.typing import ArrayLike

from jaxts.outliers.outlook import student_quantile


def student_bound(chance: float, freedom: ArrayLike) -> Any:
    """Return the t-values that are exceeded in size with this chance."""
    distinct, places = np.unique(np.asarray(freedom, float), return_inverse=True)
    with jax.enable_x64(True):
        return np.asarray(student_quantile(np.float64(chance), distinct))[places]

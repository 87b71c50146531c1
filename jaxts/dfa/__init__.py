"""Wildi's direct filter approach: real-time filters that minimise the revision error."""

from jaxts.dfa.adjustment import adjusted_series
from jaxts.dfa.composed import fit_composed, latest_vintage, vintages
from jaxts.dfa.designs import Regularization
from jaxts.dfa.evaluation import Criterion, criterion
from jaxts.dfa.fitting import Fit, fit
from jaxts.dfa.inference import Inference, WaldTest, infer, wald_test
from jaxts.dfa.moving_average import MovingAverage
from jaxts.dfa.selection import Selection, Validation, cross_validate, select
from jaxts.dfa.spectra import Spectrum, blend, model_spectrum, periodogram, spectrum
from jaxts.dfa.turning import (
    TurningScore,
    real_time_turning_points,
    score_turning_points,
    turning_points,
)
from jaxts.dfa.unit_roots import UnitRootTest, level_test, time_shift_test
from jaxts.dfa.zero_pole import ZeroPole

__all__ = [
    "Criterion",
    "Fit",
    "Inference",
    "MovingAverage",
    "Regularization",
    "Selection",
    "Spectrum",
    "TurningScore",
    "UnitRootTest",
    "Validation",
    "WaldTest",
    "ZeroPole",
    "adjusted_series",
    "blend",
    "criterion",
    "cross_validate",
    "fit",
    "fit_composed",
    "infer",
    "latest_vintage",
    "level_test",
    "model_spectrum",
    "periodogram",
    "real_time_turning_points",
    "score_turning_points",
    "select",
    "spectrum",
    "time_shift_test",
    "turning_points",
    "vintages",
    "wald_test",
]

"""The two steps of the alternation: fitting the completed panel, and completing it again."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from jaxts.arima.constraints import constrain, starting_points
from jaxts.arima.engines import whittle
from jaxts.arima.model import Model, coefficient_count
from jaxts.arima.panel.criterion import Completion, Moments
from jaxts.arima.panel.data import Panel, by_unit
from jaxts.arima.panel.precision import Precision, generators
from jaxts.arima.params import Params, unpack
from jaxts.arima.regression import Design, Regression, regress
from jaxts.arima.sample import Sample
from jaxts.core.arguments import as_choice, as_optimizer
from jaxts.core.batch import where
from jaxts.core.definite import invert_definite, solve_definite
from jaxts.core.linalg import dot, identity_like
from jaxts.core.marquardt import minimize_squares
from jaxts.core.minimize import minimize
from jaxts.core.polynomial import difference
from jaxts.core.records import record

_MAX_STEPS, _TOLERANCE, _ACCEPTABLE = 100, 1e-13, 1e-7
_SCOUTING_STEPS = 10
# In standard deviations: a change of the completed values that calls for fresh starting points,
# and one that is too small to move any estimate.
_UPHEAVAL, _SETTLED = 1.0, 3e-3
# The alternation converges more slowly with gaps or few values, so there a change counts for more.
_GAP_WEIGHT, _LARGE_PANEL, _MOST_WEIGHT = 100, 4000, 1000
# An AR root near one can cancel a `d` near its bound, where Whittle's approximation is worst.
# Such a minimum must beat any other by this much log-likelihood.
_EDGE, _EDGE_CHARGE = 0.4, 3


@dataclass(frozen=True)
class Method:
    """How to fit. Unless `exact`, the fixed effects and outliers are sized by Whittle's K too."""

    select: str | None = None
    optimizer: optax.GradientTransformation | None = None
    exact: bool = True

    @staticmethod
    def checked(select: object, optimizer: object, exact: bool = True) -> "Method":
        """Check the caller's arguments."""
        name = None if select is None else as_choice(select, "select", ("aic", "bic", "sbc"))
        return Method(name, as_optimizer(optimizer), exact)

    def orders(self, model: Model) -> np.ndarray:
        """Return the (p, q) to choose among, one in each row."""
        p, _, q = model.order
        return np.array(list(product(range(p + 1), range(q + 1))) if self.select else [(p, q)])

    def masks(self, model: Model) -> np.ndarray:
        """Mark the coefficients that each of the `orders` keeps."""
        (p, _, q), orders = model.order, self.orders(model)
        others = np.ones((len(orders), coefficient_count(model) - p - q), bool)
        return np.hstack([np.arange(p) < orders[:, :1], np.arange(q) < orders[:, 1:], others])


@record
class PanelEstimate:
    """Where the alternation stands."""

    points: Float[Array, "orders coefficients"]
    """Free coordinates for each of the orders."""
    values: Float[Array, " orders"]
    choice: Int[Array, ""]
    beta: Float[Array, " regressors"]
    converged: Bool[Array, ""]
    completion: Completion
    moved: Float[Array, ""]
    """The largest change that the last completion made, in standard deviations."""

    @property
    def is_settled(self) -> Bool[Array, ""]:
        """Whether another round would change nothing."""
        return ~(self.moved > max(_SETTLED, float(jnp.finfo(self.moved.dtype).eps) ** 0.4))

    def params(self, model: Model) -> Params:
        """Return the chosen model's coefficients."""
        return unpack(constrain(self.points[self.choice], model), model)


def begin(panel: Panel, method: Method) -> PanelEstimate:
    """Start from the values as they are, with each gap at the mean of the values beside it."""
    masks, dtype = method.masks(panel.units.model), panel.units.y.dtype

    def one(unit: Sample, x: Array) -> Completion:
        plain = Completion.of(unit, x, unit.y, None)
        if not panel.most_gaps:
            return plain
        dates = jnp.arange(len(unit.y))
        before = lax.cummax(jnp.where(unit.seen, dates, 0))
        after = lax.cummin(jnp.where(unit.seen, dates, len(dates) - 1), reverse=True)
        return replace(plain, columns=(plain.columns[:, before] + plain.columns[:, after]) / 2)

    return PanelEstimate(
        points=jnp.zeros(masks.shape, dtype),
        values=jnp.zeros(len(masks), dtype),
        choice=jnp.int32(0),
        beta=jnp.zeros_like(panel.regressor_scales),
        converged=jnp.array(True),
        completion=panel.map(one, panel.units, by_unit(panel.regressors)),
        moved=jnp.array(jnp.inf, dtype),
    )


def refit(
    estimate: PanelEstimate,
    panel: Panel,
    method: Method,
    needed: Array,
    shares: Array | None = None,
    is_rough: Array | bool = False,
) -> PanelEstimate:
    """Minimise the criterion on the completed panel, for each of the orders, and choose one.

    `shares` weight the units. A fit that `is_rough` tries one starting point only.
    """
    model, completion = panel.units.model, estimate.completion
    moments, masks = Moments.of(completion, panel, shares), method.masks(model)
    fresh, starts = estimate.moved > _UPHEAVAL, starting_points(model).astype(moments.count.dtype)

    is_wide = fresh & jnp.logical_not(is_rough)

    def fit_order(order: tuple[Array, Array]) -> tuple[Array, Array, Array]:
        """Scout a few steps from each start if the data are new, and then finish from the best."""
        mask, last = order

        def follow(best: Any, task: Any) -> tuple[tuple, tuple]:
            start, is_final = task
            point = jnp.where(is_final, best[0], start) * mask
            steps = jnp.where(is_final & jnp.logical_not(is_rough), _MAX_STEPS, _SCOUTING_STEPS)
            found = _descend(moments, point, mask, needed & (is_final | is_wide), method, steps)
            memory = unpack(constrain(found[0], model), model).d
            score = found[1] + (jnp.abs(memory) > _EDGE) * _EDGE_CHARGE / moments.count
            # The first of the best, so that rounding does not choose between equal minima.
            wins = score < best[1] - jnp.finfo(score.dtype).eps ** 0.6
            return where(wins, (found[0], score), best), found

        first = jnp.where(fresh, starts[0], last), jnp.array(jnp.inf, last.dtype)
        scouts = len(starts) * (len(starts) > 1)
        tasks = np.resize(starts, (scouts + 1, len(last))), np.arange(scouts + 1) == scouts
        return jax.tree.map(lambda stacked: stacked[-1], lax.scan(follow, first, tasks)[1])

    points, values, converged = lax.map(fit_order, (masks, estimate.points))
    charge = 2 if method.select == "aic" else jnp.log(moments.count)
    scores = 2 * moments.count * values + charge * masks.sum(1).astype(values.dtype)
    choice = jnp.argmin(scores).astype(jnp.int32)
    beta = estimate.beta
    if len(beta):
        gram = moments.gram(moments.shape(constrain(points[choice], model)))
        change = solve_definite(gram[:-1, :-1], gram[:-1, -1])
        columns = completion.columns.at[:, -1].add(-dot(change, completion.columns[:, :-1]))
        beta, completion = beta + change, replace(completion, columns=columns)
    return PanelEstimate(
        points, values, choice, beta, converged[choice], completion, estimate.moved
    )


def _descend(
    moments: Moments, start: Array, mask: Array, needed: Array, method: Method, steps: Any
) -> tuple[Array, Array, Array]:
    """Return the minimum from one start by Fisher scoring, its value and whether it was reached."""

    def objective(free: Array) -> Array:
        return moments.value(constrain(free * mask, moments.model))

    def information(free: Array) -> Array:
        slopes = jax.jacfwd(lambda x: jnp.log(moments.shape(constrain(x * mask, moments.model))))
        return moments.information(slopes(free).T)

    if not len(start):
        return start, objective(start), jnp.array(True)
    if method.optimizer is None:
        best = minimize_squares(
            lambda free: (*jax.value_and_grad(objective)(free), information(free)),
            start,
            tolerance=_TOLERANCE,
            max_steps=steps,
            needed=needed,
        )
        acceptable = max(_ACCEPTABLE, 100 * float(jnp.finfo(start.dtype).eps))
        return best.point * mask, best.value, best.promise < acceptable
    curvature = information(start)
    inverse, _ = invert_definite(curvature + identity_like(curvature) / 50)
    point, converged = minimize(
        objective, start, inverse, optimizer=method.optimizer, needed=needed
    )
    return point * mask, jnp.where(needed, objective(point), jnp.inf), converged


def with_completion(estimate: PanelEstimate, completion: Completion, panel: Panel) -> PanelEstimate:
    """Take a new completion, and note how far it lies from the last in ways that the fit sees."""
    lags = panel.units.model.differencing

    def distance(unit: Sample, change: Array) -> Array:
        w = difference(change, lags)
        inside = jnp.arange(len(w)) < unit.length - sum(lags)
        return jnp.max(jnp.abs(w - jnp.mean(w, where=inside)) * inside)

    change = completion.columns[:, -1] - estimate.completion.columns[:, -1]
    largest = jnp.max(panel.used * panel.map(distance, panel.units, by_unit(change)))
    moved = largest * jnp.exp(-estimate.values[estimate.choice])
    gaps = panel.total(panel.units.length - panel.units.seen.sum(-1))
    smallness = (_LARGE_PANEL / jnp.maximum(panel.total(panel.units.count), 1)).astype(moved.dtype)
    weight = jnp.clip(smallness**2, jnp.where(gaps, _GAP_WEIGHT, 1), _MOST_WEIGHT)
    rounding = float(jnp.finfo(moved.dtype).eps) ** 0.5
    moved = jnp.maximum(moved, jnp.minimum(weight * (moved - rounding), _UPHEAVAL))
    return replace(estimate, completion=completion, moved=moved)


def complete(
    params: Params, beta: Array, design: Design, panel: Panel, method: Method
) -> tuple[Completion, Regression]:
    """Size each unit's own regressors in `design` by GLS, and complete the panel without them."""

    def one(unit: Sample, pair: Array, x: Array, design: Design) -> tuple[Completion, Regression]:
        precision = Precision.of(pair, unit, panel.most_gaps)

        def exact(_params: Params, z: Array, sample: Sample) -> Array:
            return precision.times(z)

        regression = regress(exact if method.exact else whittle.weigh, params, unit.y, design, unit)
        left = unit.y - design.effect(params, regression.beta, unit)
        completion = Completion.of(unit, x, left, precision)
        return completion.with_sizing_error(unit, design, regression), regression

    units = panel.less_regressors(beta)
    pairs = generators(params, units)
    return panel.map(one, units, (pairs, 2), by_unit(panel.regressors), by_unit(design))


def fixed_effects(panel: Panel) -> Design:
    """Return each unit's design without any outlier."""
    columns = panel.units.regressors
    columns = jnp.broadcast_to(columns, (len(panel.used), *columns.shape[-2:]))
    return Design(columns, jnp.ones(columns.shape[:2], bool))

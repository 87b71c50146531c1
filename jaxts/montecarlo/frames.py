"""Results and summaries as pandas dataframes."""

from dataclasses import fields
from typing import TYPE_CHECKING, Any

import jax
import numpy as np
from jaxtyping import PyTree

from jaxts.montecarlo.designs import Sweep
from jaxts.montecarlo.keys import plain_array
from jaxts.montecarlo.paths import TreePath, label, plain_path
from jaxts.montecarlo.reductions import Moments
from jaxts.montecarlo.summaries import Estimate

if TYPE_CHECKING:
    import pandas as pd


def to_frame(results: PyTree | Sweep) -> "pd.DataFrame":
    """Lay out results or summaries as a table.

    Parameters
    ----------
    results
        Stacked results give a row for each replication, and a column for each number in it.
        A pytree of `Estimate` or `Moments` gives a row for each quantity. A `Sweep` of either
        gives those rows for every design, with the design in the first columns.

    Examples
    --------
    >>> to_frame({"ar": np.array([[0.5, 0.1], [0.6, 0.2]]), "status": np.array([0, 1])})
       replication  ar[0]  ar[1]  status
    0            0    0.5    0.1       0
    1            1    0.6    0.2       1
    """
    import pandas as pd

    if not isinstance(results, Sweep):
        return pd.DataFrame(_columns(results))
    tables = []
    for design, part in zip(results.designs, results.results, strict=True):
        columns = _columns(part)
        rows = len(next(iter(columns.values())))
        settings = {
            # An experiment may well return its estimate of a parameter under the same name.
            f"design.{name}" if name in columns else name: pd.Series([_cell(value)]).repeat(rows)
            for name, value in design.items()
        }
        tables.append(
            pd.DataFrame({name: cells.array for name, cells in settings.items()} | columns)
        )
    return pd.concat(tables, ignore_index=True)


def _columns(results: PyTree) -> dict[str, Any]:
    found = jax.tree.leaves_with_path(results, is_leaf=_is_summary)
    leaves = {plain_path(path): leaf for path, leaf in found}
    kinds = {type(leaf) if _is_summary(leaf) else None for leaf in leaves.values()}
    if len(kinds) != 1:
        raise TypeError(
            "results must hold only arrays, only Estimates or only Moments; convert each kind "
            "on its own"
        )
    return _replication_columns(leaves) if kinds == {None} else _summary_columns(leaves)


def _replication_columns(leaves: dict[TreePath, Any]) -> dict[str, Any]:
    lengths = {np.shape(leaf)[:1] for leaf in leaves.values()}
    if len(lengths) != 1 or () in lengths:
        shapes = {label(path): np.shape(leaf) for path, leaf in leaves.items()}
        raise ValueError(f"results have shapes {shapes}; pass arrays that share a first axis")
    columns = {}
    for path, leaf in leaves.items():
        array = np.asarray(leaf)
        for index in np.ndindex(array.shape[1:]):
            columns[_element_name(path, index)] = array[:, *index]
    return {"replication": np.arange(lengths.pop()[0])} | columns


def _summary_columns(summaries: dict[TreePath, Any]) -> dict[str, Any]:
    names = [field.name for field in fields(next(iter(summaries.values())))]
    quantities = [
        _element_name(path, index)
        for path, summary in summaries.items()
        for index in np.ndindex(np.shape(summary.count))
    ]
    return {"quantity": quantities} | {
        name: np.concatenate([np.ravel(getattr(summary, name)) for summary in summaries.values()])
        for name in names
    }


def _element_name(path: TreePath, index: tuple[int, ...]) -> str:
    return label(path) + (f"[{','.join(map(str, index))}]" if index else "")


def _is_summary(node: Any) -> bool:
    return isinstance(node, Estimate | Moments)


def _cell(value: Any) -> Any:
    is_scalar = isinstance(value, np.ndarray | jax.Array) and value.ndim == 0
    return plain_array(value).tolist() if is_scalar else value

"""Puts pandas objects into one order by their labels, and turns the labels into names."""

import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from sqic_py.qp.input.mistakes import warn

Names = tuple[str, ...]


class Aligned(NamedTuple):
    """The arguments in their order, with the names that their labels give."""

    H: Any
    c: Any
    A: Any
    l: Any
    u: Any
    lb: Any
    ub: Any
    x0: Any
    variable_names: Names | None
    row_names: Names | None


class _Axis(NamedTuple):
    """A labelled axis of an argument."""

    argument: str
    number: int
    labels: Names
    # pandas numbers an axis from zero when it is given no labels.
    is_numbered: bool


def align_labels(
    H: Any,
    c: Any,
    A: Any,
    l: Any,
    u: Any,
    lb: Any,
    ub: Any,
    x0: Any = None,
    *,
    variable_names: Names | None = None,
    row_names: Names | None = None,
    may_rename: bool = False,
    triangle: str | None = None,
) -> Aligned:
    """Reorders the pandas objects to follow the first of them. Anything else passes through unchecked.

    Names that the problem already has fix the order instead. With `may_rename`, names that are not the labels
    replace them; without it they are a mismatch. `triangle` is the option of that name.
    """
    if not any(map(_is_labelled, (H, c, A, l, u, lb, ub, x0))):
        return Aligned(H, c, A, l, u, lb, ub, x0, variable_names, row_names)
    H = _labelled_both_ways(H)
    if triangle is not None and variable_names is not None:
        H = _mirrored(H, triangle)
    data = {"H": H, "c": c, "A": A, "l": l, "u": u, "lb": lb, "ub": ub, "x0": x0}
    sides = {"l": None, "u": None}
    columns = {"H": (0, 1), "c": None, "A": (-1,), **(sides if A is None else {}), "lb": None, "ub": None, "x0": None}
    variable_names = align_axes(data, columns, variable_names, may_rename)
    if A is not None:
        rows: dict[str, tuple[int, ...] | None] = {"A": (0,)} if getattr(A, "ndim", 0) == 2 else {}
        if any(axis.labels and _is_long(axis, A, row_names) for axis in _axes(data, sides)):
            row_names = align_axes(data, rows, row_names, may_rename)
            align_axes(data, sides, variable_names + row_names if variable_names and row_names else None, True)
        else:
            row_names = align_axes(data, rows | sides, row_names, may_rename)
    return Aligned(**data, variable_names=variable_names, row_names=row_names)


def align_axes(
    data: dict[str, Any],
    numbers: Mapping[str, tuple[int, ...] | None],
    names: Names | None = None,
    may_rename: bool = False,
) -> Names | None:
    """Replaces entries of `data` so that the axes with these numbers agree. None stands for a vector's axis."""
    axes = list(_axes(data, numbers))
    named = [axis for axis in axes if not axis.is_numbered]
    # Lengths that differ are an error, which the reader of the data reports.
    if not named or len({len(axis.labels) for axis in axes} | {len(names or named[0].labels)}) > 1:
        return names
    # Mere numbering says nothing, unless the other labels are the same numbers.
    axes = [axis for axis in axes if not axis.is_numbered or set(axis.labels) == set(named[0].labels)]
    source, order = axes[0].argument, axes[0].labels
    if names is not None and not (may_rename and set(names) != set(order)):
        source, order = "the problem", names

    positions = {label: position for position, label in enumerate(order)}
    moved = [axis for axis in axes if axis.labels != order]
    for axis in moved:
        if (cause := _obstacle(axis, source, order)) is not None:
            warn(f"the labels of {axis.argument} cannot be aligned, so the entries are read by position: {cause}")
            return names
    for axis in moved:
        permutation = np.argsort([positions[label] for label in axis.labels])
        data[axis.argument] = data[axis.argument].take(permutation, axis=axis.number)
    return names or (order if len(positions) == len(order) and not axes[0].is_numbered else None)


def checked_names(given: Iterable[str] | None, argument: str) -> Names | None:
    if given is None:
        return None
    if isinstance(given, str | set | frozenset) or not isinstance(given, Iterable):
        raise TypeError(f"{argument} must be a sequence of strings, not {type(given).__name__}")
    names = tuple(given)
    for index, name in enumerate(names):
        if not isinstance(name, str):
            raise TypeError(f"{argument}[{index}] must be a string, not {type(name).__name__}")
    if len(set(names)) < len(names):
        raise ValueError(f"{argument} holds {Counter(names).most_common(1)[0][0]!r} more than once")
    return tuple(map(str, names))


def given_names(names: Iterable[str] | None) -> Names | None:
    """The argument `names` of an edit, where one name needs no list."""
    return checked_names([names] if isinstance(names, str) else names, "names")


def align_rows(
    parts: dict[str, Any], names: Names | None, variable_names: Names | None
) -> tuple[Names | None, Names | None]:
    """Aligns the arguments of `add_constraints` in place. Returns the labels of the new rows and of the variables."""
    matrix = {"A": (0,)} if getattr(parts["A"], "ndim", 0) == 2 else {}
    variable_names = align_axes(parts, {"A": (-1,)}, variable_names)
    return align_axes(parts, {**matrix, "l": None, "u": None}, names, may_rename=True), variable_names


def align_columns(
    parts: dict[str, Any], names: Names | None, variable_names: Names | None, row_names: Names | None
) -> tuple[Names | None, Names | None]:
    """Aligns the arguments of `add_variables` in place. Returns the labels of the new variables and of the rows."""
    # A vector is the column of one new variable, or else the one row of several.
    is_row = getattr(parts["A"], "ndim", 0) == 1 and np.size(parts["c"]) > 1
    matrices = {key: (-1,) for key in "AH" if getattr(parts[key], "ndim", 0) == 2 or (key == "A" and is_row)}
    labels = align_axes(parts, {"c": None, **matrices, "lb": None, "ub": None}, names, may_rename=True)
    if variable_names is not None:
        _align_hessian_columns(parts, variable_names, labels)
    return labels, row_names if is_row else align_axes(parts, {"A": (0,)}, row_names)


def _align_hessian_columns(parts: dict[str, Any], old: Names, new: Names | None) -> None:
    """New variables without labels of their own take those that H has beyond the old names."""
    for axis in _axes(parts, {"H": (0,)}):
        known = set(old)
        align_axes(parts, {"H": (0,)}, old + (new or tuple(label for label in axis.labels if label not in known)))


def aligned_vector(value: Any, argument: str, names: Names | None) -> Any:
    given = {argument: value}
    align_axes(given, {argument: None}, names)
    return given[argument]


def has_other_rows(A: Any, m: int, row_names: Names | None, by_labels: bool) -> bool:
    """Whether A differs from the problem's m rows in their number or, if that counts, in their labels."""
    if A is None or _row_count(A) != m:
        return True
    named = [axis for axis in _axes({"A": A}, {"A": (0,)}) if A.ndim == 2 and not axis.is_numbered]
    return by_labels and any(set(axis.labels) != set(row_names or ()) for axis in named)


def _row_count(A: Any) -> int:
    shape = A.shape if hasattr(A, "shape") else np.asarray(A, object).shape
    return int(shape[0]) if len(shape) == 2 else 1


def _is_labelled(value: object) -> bool:
    # Nothing can be a pandas object before the user has imported pandas.
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, (pandas.Series, pandas.DataFrame))


def _axes(data: Mapping[str, Any], numbers: Mapping[str, tuple[int, ...] | None]) -> Iterator[_Axis]:
    for argument, wanted in numbers.items():
        value = data[argument]
        if _is_labelled(value):
            for number in sorted({number % value.ndim for number in wanted or (int(np.argmax(value.shape)),)}):
                labels = value.axes[number].tolist()
                yield _Axis(argument, number, tuple(map(_name, labels)), labels == list(range(len(labels))))


def _name(label: object) -> str:
    return ",".join(map(str, label)) if isinstance(label, tuple) else str(label)


def _is_long(side: _Axis, A: Any, row_names: Names | None) -> bool:
    """Whether l or u has entries for the variables too. An update that keeps A passes Ellipsis for it."""
    if A is Ellipsis:
        return row_names is None or len(side.labels) > len(row_names)
    return len(side.labels) > _row_count(A)


def _obstacle(axis: _Axis, source: str, order: Names) -> str | None:
    known, seen = set(order), set()
    for label in axis.labels:
        if label not in known:
            where = "its columns, but not in its index" if source == axis.argument else f"it, but not in {source}"
            return f"{label!r} is in {where}"
        if label in seen:
            return f"it holds {label!r} more than once"
        seen.add(label)
    return None


def _labelled_both_ways(H: Any) -> Any:
    """A frame with labels on one axis alone must still have its rows and columns reordered together."""
    axes = list(_axes({"H": H}, {"H": (0, 1)}))
    if len(axes) != 2 or H.shape[0] != H.shape[1] or set(axes[0].labels) == set(axes[1].labels):
        return H
    numbered = [axis.number for axis in axes if axis.is_numbered]
    return H.set_axis(H.axes[1 - numbered[0]], axis=numbered[0]) if numbered else H


def _mirrored(H: Any, triangle: str) -> Any:
    """Reordering would move entries across the diagonal, so both triangles get those of the declared one."""
    if not _is_labelled(H) or H.ndim != 2 or H.shape[0] != H.shape[1]:
        return H
    if H.index.is_unique and set(H.index) == set(H.columns):
        H = H.reindex(columns=H.index)
    lower = np.tri(len(H), dtype=bool)
    return H.where(lower if triangle == "lower" else lower.T, H.to_numpy().T)

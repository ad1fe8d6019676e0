"""What all layers share: named columns, and rows that may each own a run of points."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Iterator
from typing import Any, ClassVar, Generic, SupportsIndex, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import Error, UsageError
from ._values import Plain

Scalar = TypeVar("Scalar", bound=np.generic)
Row = TypeVar("Row")
L = TypeVar("L", bound="Layer")
R = TypeVar("R", bound="Rows[Any]")
Array = NDArray[Any]


class Column(Generic[Scalar]):
    """An array of one type. Assigning None empties it, which is how the file leaves one out."""

    def __init__(self, dtype: type[Scalar], meaning: str, *shape: str,
                 absent: float | None = None, optional: bool = False) -> None:
        """`shape` names its sizes. An empty one is filled with `absent`, or may be `optional`."""
        self.dtype, self.shape, self.absent, self.optional = dtype, shape, absent, optional
        self.__doc__ = f"{meaning}. Its shape is ({', '.join(shape)})."

    def __set_name__(self, owner: type[Layer], name: str) -> None:
        self.name, self.path = name, f"{owner.__name__.lower()}/{name}"

    @overload
    def __get__(self, layer: None, owner: object) -> Column[Scalar]: ...

    @overload
    def __get__(self, layer: Layer, owner: object) -> NDArray[Scalar]: ...

    def __get__(self, layer: Layer | None, owner: object) -> Any:
        return self if layer is None else vars(layer)[self.name]

    def __set__(self, layer: Layer, values: ArrayLike | None) -> None:
        given = np.asarray([] if values is None else values)
        if given.dtype.kind not in "fiub" or given.ndim == 0:
            raise UsageError(f"{self.path} must be an array of real numbers")
        with np.errstate(over="ignore", invalid="ignore"):
            converted = given.astype(self.dtype, copy=False)
        if converted.dtype.kind == "i" and not np.array_equal(converted, given):
            raise UsageError(f"{self.path} must hold whole numbers that fit {converted.dtype}")
        vars(layer)[self.name] = converted

    def __delete__(self, layer: Layer) -> None:
        self.__set__(layer, None)

    def fitted(self, values: Array, sizes: dict[str, int]) -> Array:
        """In its full shape. As in the file, a dimension of size 1 may have been left out."""
        shape = tuple(sizes[name] for name in self.shape)
        if values.size == 0 and self.optional:
            return values.reshape(0)
        if values.size == 0 and (self.absent is not None or 0 in shape):
            return np.full(shape, self.absent or 0, self.dtype)
        if values.squeeze().shape != tuple(size for size in shape if size != 1):
            hint = ", so it seems to be transposed" if values.shape[::-1] == shape else ""
            raise Error(f"{self.path} has the shape {values.shape} where {shape} is due{hint}")
        return values.reshape(shape)


class Layer:
    """Columns, named as in the model file. Each is a keyword of the constructor."""

    _columns: ClassVar[dict[str, Column[Any]]]
    _attributes: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls._columns = {name: one for name, one in vars(cls).items() if isinstance(one, Column)}

    def __init__(self, **columns: ArrayLike | None) -> None:
        for name, values in {**dict.fromkeys(self._columns), **columns}.items():
            setattr(self, name, values)

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in self._columns and name not in self._attributes:
            raise AttributeError(f"{type(self).__name__} has no column {name!r}; it has "
                                 + ", ".join([*self._columns, *self._attributes]))
        super().__setattr__(name, value)

    def __len__(self) -> int:
        return self._sizes()["rows"]

    def __repr__(self) -> str:
        filled = [name for name in self._columns if vars(self)[name].size]
        return f"<{type(self).__name__}: {len(self)} rows; {', '.join(filled) or 'no columns'}>"

    def _sizes(self) -> dict[str, int]:
        return {"rows": vars(self)["time"].size}

    def _channels(self) -> int | None:
        """As many as the columns suggest."""
        for name, column in self._columns.items():
            if "channels" in column.shape and (values := vars(self)[name]).size:
                return int(values.shape[1]) if values.ndim > 1 else 1
        return None

    def _fitted(self, channels: int) -> Plain:
        sizes = {"channels": channels, "channels - 1": channels - 1, **self._sizes()}
        return {name: column.fitted(vars(self)[name], sizes)
                for name, column in self._columns.items()}

    def _plain(self, channels: int) -> Any:
        return self._fitted(channels) | {name: getattr(self, name) for name in self._attributes}

    @classmethod
    def _of(cls: type[L], plain: Any, channels: int) -> L:
        """Gives the flat columns of the compiled layer their shapes."""
        layer = cls(**plain)
        sizes = {"channels": channels, "channels - 1": channels - 1, **layer._sizes()}
        for name, column in cls._columns.items():
            if len(column.shape) > 1:
                setattr(layer, name, vars(layer)[name].reshape([sizes[n] for n in column.shape]))
        return layer


class Rows(Layer, Generic[Row]):
    """A layer that can be indexed and iterated. A row's arrays are views of the columns."""

    _row: ClassVar[type[Any]]

    def __init__(self, rows: Iterable[Row] | None = None, **columns: ArrayLike | None) -> None:
        """From columns, or else from rows, in which one number may stand for all points."""
        if rows is not None and columns:
            raise UsageError("give rows or columns, not both")
        super().__init__(**(columns if rows is None else self._joined(list(rows))))

    @overload
    def __getitem__(self, index: SupportsIndex) -> Row: ...

    @overload
    def __getitem__(self: R, index: slice | ArrayLike) -> R: ...

    def __getitem__(self, index: Any) -> Any:
        """One row or, for a slice, a mask or several indices, a copy of those rows."""
        chosen = np.arange(len(self))[index]
        if chosen.ndim == 0:
            return next(self._rows([chosen]))
        return type(self)(self._rows(chosen))

    def __iter__(self) -> Iterator[Row]:
        return self._rows(range(len(self)))

    def __len__(self) -> int:
        offsets = vars(self).get("offsets")
        return super().__len__() if offsets is None else max(offsets.size - 1, 0)

    def _sizes(self) -> dict[str, int]:
        if "offsets" not in self._columns:
            return super()._sizes()
        first = next(name for name, one in self._columns.items() if one.shape == ("points",))
        return {"rows": len(self), "rows + 1": len(self) + 1, "points": vars(self)[first].size}

    def _fitted(self, channels: int) -> Plain:
        columns = super()._fitted(channels)
        if (offsets := columns.get("offsets")) is not None:
            points = self._sizes()["points"]
            if offsets[0] != 0 or offsets[-1] != points or (offsets[1:] < offsets[:-1]).any():
                raise Error(f"{self._columns['offsets'].path} must rise from 0 to {points}")
        return columns

    def _split(self, columns: Plain, indices: Iterable[int]) -> Iterator[Plain]:
        offsets = columns.pop("offsets", None)
        by_point = {name for name in columns if self._columns[name].shape[0] == "points"}
        for n in indices:
            run = slice(0) if offsets is None else slice(offsets[n], offsets[n + 1])
            yield {name: values[run] if name in by_point else values[n]
                   for name, values in columns.items() if name in by_point or values.size}

    def _rows(self, indices: Iterable[int]) -> Iterator[Row]:
        for row in self._split(self._fitted(self._channels() or 1), indices):
            yield self._row(**{name: value.item() if value.ndim == 0 else value
                               for name, value in row.items()})

    @classmethod
    def _joined(cls, given: list[Row]) -> Plain:
        if not all(isinstance(row, cls._row) for row in given):
            raise UsageError(f"each row of {cls.__name__} must be a {cls._row.__name__}")
        rows = [{field.name: np.asarray(getattr(row, field.name))
                 for field in dataclasses.fields(cls._row)} for row in given]
        by_point = [name for name, column in cls._columns.items() if column.shape[0] == "points"]
        columns: Plain = {name: [row[name] for row in rows]
                          for name in cls._columns if name != "offsets"}
        for name, column in cls._columns.items():
            if column.optional and name not in by_point and all(n == -1 for n in columns[name]):
                del columns[name]
        if not by_point or not rows:
            return columns
        counts = [row[by_point[0]].size for row in rows]
        for name in by_point:
            runs = [np.full(count, run) if run.ndim == 0 else run
                    for count, run in zip(counts, columns[name])]
            columns[name] = cls._joined_points(name, runs, counts)
        return columns | {"offsets": np.cumsum([0, *counts])}

    @classmethod
    def _joined_points(cls, name: str, runs: list[Array], counts: list[int]) -> Array | None:
        column = cls._columns[name]
        if not any(run.size for run in runs):
            return None
        for n, (run, count) in enumerate(zip(runs, counts)):
            if len(run) != count and (run.size or not column.optional):
                raise UsageError(f"row {n} of {column.path} has {len(run)} values, not {count}")
        runs = [run.reshape(count, -1) if run.size else np.zeros((count, 1))
                for run, count in zip(runs, counts) if count]
        width = max(run.shape[1] for run in runs)
        if any(run.shape[1] not in (1, width) for run in runs):
            raise UsageError(f"the rows of {column.path} differ in their channels")
        return np.concatenate([np.broadcast_to(run, (len(run), width)) for run in runs])


class ListedRows(Rows[Row]):
    """A layer that the compiled one holds as a list of rows."""

    def _plain(self, channels: int) -> Any:
        return list(self._split(self._fitted(channels), range(len(self))))

    @classmethod
    def _of(cls: type[R], plain: Any, channels: int) -> R:
        columns: Plain = {}
        for name, column in cls._columns.items():
            if name == "offsets":
                continue
            values = [row[name] for row in plain]
            by_point = column.shape[0] == "points"
            columns[name] = np.concatenate(values) if by_point and values else values
            if by_point:
                columns.setdefault("offsets", np.cumsum([0, *map(len, values)]))
        layer: R = super()._of(columns, channels)  # type: ignore[misc]
        return layer

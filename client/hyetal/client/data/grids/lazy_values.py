"""Values for an xarray variable that are read only when a box of them is asked for."""

from collections.abc import Callable
from typing import Any

import numpy as np
from xarray.backends import BackendArray
from xarray.core import indexing


def lazy_values(shape: tuple[int, ...], dtype: Any, read: Callable[..., np.ndarray]) -> Any:
    """`read` takes a slice for each axis."""
    return indexing.LazilyIndexedArray(_Values(shape, dtype, read))


class _Values(BackendArray):
    def __init__(self, shape: tuple[int, ...], dtype: Any, read: Callable[..., np.ndarray]) -> None:
        self.shape, self.dtype, self._read = shape, np.dtype(dtype), read

    def __getitem__(self, key: Any) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._box)

    def _box(self, key: tuple) -> np.ndarray:
        chosen = [range(size)[part] for size, part in zip(self.shape, key, strict=True)]
        spans = [slice(each, each + 1) if isinstance(each, int) else slice(each.start, each.stop) for each in chosen]
        values = self._read(*spans).reshape([span.stop - span.start for span in spans])
        within = tuple(0 if isinstance(each, int) else slice(None, None, each.step) for each in chosen)
        return values[within].astype(self.dtype)

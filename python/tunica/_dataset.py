"""Fields on a mesh."""

from __future__ import annotations

from typing import TYPE_CHECKING

from . import _native
from ._errors import unknown_name

if TYPE_CHECKING:
    import numpy as np
    import pyvista
    from numpy.typing import NDArray


def _rows(data: bytearray, count: int) -> NDArray[np.float64]:
    import numpy as np

    values = np.frombuffer(data, dtype=np.float64)
    return values if len(values) == count else values.reshape(count, -1)


class Dataset:
    """The fields of the fluid, the solid or the wall's surface at one time. Every array is a copy."""

    def __init__(self, native: _native.Dataset) -> None:
        self._native = native

    def points(self) -> NDArray[np.float64]:
        """The nodes in the undeformed mesh, `(points, 3)`."""
        return _rows(self._native.points(), self._native.point_count())

    def cells(self) -> NDArray[np.uint32]:
        """Each cell's nodes in VTK's order, `(cells, nodes)`."""
        import numpy as np

        return np.frombuffer(self._native.connectivity(), dtype=np.uint32).reshape(self._native.cell_count(), -1)

    def point_fields(self) -> list[str]:
        return self._native.point_fields()

    def cell_fields(self) -> list[str]:
        return self._native.cell_fields()

    def point_field(self, name: str) -> NDArray[np.float64]:
        """`(points,)` for a scalar and `(points, 3)` for a vector."""
        data = self._native.point_field(name)
        if data is None:
            raise unknown_name("point field", name, self.point_fields())
        return _rows(data, self._native.point_count())

    def cell_field(self, name: str) -> NDArray[np.float64]:
        """`(cells,)` for a scalar, and `(cells, components)` otherwise."""
        data = self._native.cell_field(name)
        if data is None:
            raise unknown_name("cell field", name, self.cell_fields())
        return _rows(data, self._native.cell_count())

    def to_pyvista(self) -> pyvista.UnstructuredGrid:
        """The mesh with all its fields, as the `.vtu` files hold it."""
        try:
            import pyvista
        except ImportError as cause:
            raise ImportError("to_pyvista needs PyVista: pip install pyvista") from cause
        grid = pyvista.UnstructuredGrid({self._native.cell_type(): self.cells().astype("int64")}, self.points())
        grid.point_data.update({name: self.point_field(name) for name in self.point_fields()})
        grid.cell_data.update({name: self.cell_field(name) for name in self.cell_fields()})
        return grid

    def __repr__(self) -> str:
        fields = ", ".join(self.point_fields() + self.cell_fields())
        return (
            f"<tunica.Dataset of {self._native.point_count()} points and {self._native.cell_count()} cells: {fields}>"
        )

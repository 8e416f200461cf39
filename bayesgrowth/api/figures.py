"""What every result with figures offers."""

from abc import ABC, abstractmethod
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # Matplotlib is slow to import
    from matplotlib.axes import Axes

    from bayesgrowth.report.pictures import Gallery


class Illustrated(ABC):
    @abstractmethod
    def _gallery(self) -> "Gallery": ...

    @property
    def figures(self) -> list[str]:
        """The names of the report's figures, for `plot`."""
        return list(self._gallery())

    def plot(self, name: str | None = None) -> list["Axes"]:
        """Draw one of the report's figures with pyplot, and return the axes of its panels.

        Where each group or season has a figure, all are drawn, and their axes come in that order.

        Args:
            name: One of `figures`. By default, the first.
        """
        from bayesgrowth.report.pictures import in_pyplot

        gallery = self._gallery()
        return in_pyplot(gallery, next(iter(gallery)) if name is None else name)

    def save_figures(self, folder: str | Path) -> None:
        """Write every figure as a PDF and as a PNG of 300 dpi, and their captions as a table.

        Args:
            folder: It is made if need be. Figures that were saved there before are replaced.
        """
        from bayesgrowth.report.pictures import save_figures

        save_figures(self._gallery(), Path(folder))

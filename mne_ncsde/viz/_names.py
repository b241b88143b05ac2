"""Channel names that fit their cells, at any size of figure."""

from typing import Any

from matplotlib.text import Text

_LARGEST = 10.0  # points


class FittedName(Text):
    """A text whose height is given in data units."""

    def __init__(
        self, x: float, y: float, text: str, height: float, color: str
    ) -> None:
        super().__init__(x, y, text, color=color, ha="center", va="center", zorder=4)
        self.height = height
        self.set_in_layout(False)

    def draw(self, renderer: Any) -> None:
        """Set the font's size for the axes as they are now, and draw."""
        (_, bottom), (_, top) = self.get_transform().transform(
            [(0, 0), (0, self.height)]
        )
        points = abs(top - bottom) / renderer.points_to_pixels(1)
        self.set_fontsize(max(min(points, _LARGEST), 1))
        super().draw(renderer)

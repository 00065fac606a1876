"""What a client can choose about a streamgraph."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum

MAX_OPTIMUM_LAYERS = 9
"""The exact search grows with the factorial of the layers, so one more costs about tenfold."""


class Ordering(Enum):
    """How the layers are ordered from bottom to top."""

    BEST = "BEST"
    """TWO_OPT, improved on the real wiggle of the chosen baseline. Exact for up to 8 layers."""
    TWO_OPT = "TWO_OPT"
    """Swaps of neighbours from the centre outwards, starting from BEST_FIRST."""
    TWO_OPT_RANDOM = "TWO_OPT_RANDOM"
    """The same swaps, starting from a random order."""
    BEST_FIRST = "BEST_FIRST"
    """Greedy: the calmest remaining layer goes on the side where it wiggles least."""
    ONSET = "ONSET"
    """Inside out, by the time of each layer's first value above zero."""
    PEAK = "PEAK"
    """Inside out, by the time of each layer's highest value, as in D3."""
    RANDOM = "RANDOM"
    """A shuffle that depends on the seed."""
    OPTIMUM = "OPTIMUM"
    """The least wiggle of all orders, for up to 9 layers."""
    GIVEN = "GIVEN"
    """The order of the source."""


class Baseline(Enum):
    """The curve on which the layers are stacked."""

    WIGGLE_L1 = "WIGGLE_L1"
    """The least weighted 1-norm wiggle: one layer's jump leaves the others calm."""
    WIGGLE_L2 = "WIGGLE_L2"
    """The least weighted 2-norm wiggle, after Byron and Wattenberg."""
    SYMMETRIC = "SYMMETRIC"
    """Centred on a straight line."""
    ZERO = "ZERO"
    """A straight line at the bottom: a stacked area chart."""

    @property
    def squared(self) -> bool:
        """Whether orders are judged by the 2-norm wiggle rather than the 1-norm one."""
        return self is Baseline.WIGGLE_L2

    @property
    def fixed(self) -> bool:
        """Whether the curve is the same for every order."""
        return self in (Baseline.SYMMETRIC, Baseline.ZERO)


class GapFill(Enum):
    """The thickness of a layer where its series has no value."""

    ZERO = "ZERO"
    """None at all."""
    INTERPOLATE = "INTERPOLATE"
    """A straight line across the gap. At either end, the nearest value."""
    HOLD = "HOLD"
    """The last value before the gap. At the start, the first value."""


@dataclass(frozen=True)
class LabelStyle:
    """A label's box is as high as its font size, and as wide as its text."""

    min_font_size: float = 9.0
    max_font_size: float = 32.0
    character_width: float = 0.6
    aspect_ratio: float | None = None
    text_widths: Mapping[str, float] = field(default_factory=dict)
    """By layer id, at font size 1."""


@dataclass(frozen=True)
class StreamOptions:
    ordering: Ordering = Ordering.BEST
    baseline: Baseline = Baseline.WIGGLE_L1
    width: float = 1200.0
    height: float = 600.0
    smooth: bool = False
    labels: LabelStyle = field(default_factory=LabelStyle)
    previous_order: tuple[str, ...] = ()
    seed: int = 0

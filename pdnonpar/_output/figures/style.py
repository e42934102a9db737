"""Colours, symbols and sizes of type, which follow rcParams where the user has set them."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
else:  # matplotlib is imported on first use
    Axes = Any

# Okabe and Ito's palette, which colour-blind readers can tell apart.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#666666")
GREY = "#777777"
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}  # labels stay text


def pyplot() -> Any:
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError(
            "Plots need matplotlib. Install it with: pip install 'pdnonpar[plot]'"
        ) from error
    return plt


def chosen(setting: str) -> Any:
    """This entry of rcParams if the user has changed it, and otherwise None."""
    value = pyplot().rcParams[setting]
    return None if value == pyplot().rcParamsDefault[setting] else value


def ink() -> Any:
    return pyplot().rcParams["text.color"]


def colour(number: int) -> Any:
    cycle = chosen("axes.prop_cycle")
    palette = cycle.by_key().get("color", _COLOURS) if cycle else _COLOURS
    return palette[number % len(palette)]


def style(number: int) -> dict[str, Any]:
    """Colour, marker and line all differ, so that a grey print stays legible."""
    line = ("-", "--", ":", "-.")[number % 4]
    return {"color": colour(number), "marker": "os^Dv<>"[number % 7], "linestyle": line}


def font_size(setting: str = "font.size") -> float:
    from matplotlib.font_manager import FontProperties

    return FontProperties(size=pyplot().rcParams[setting]).get_size_in_points()

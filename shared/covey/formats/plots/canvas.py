"""The look that the pictures share, and saving them."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

# From Okabe and Ito's palette, which doesn't depend on telling red from green.
BLUE, ORANGE, SKY, GREEN, PINK, VERMILION = (
    "#0072b2",
    "#e69f00",
    "#56b4e9",
    "#009e73",
    "#cc79a7",
    "#d55e00",
)
INK, GREY, PALE = "#222222", "#8a929b", "#e3eaf1"
# Beyond this, an SVG or a PDF holds them as one image.
MOST_VECTOR_SHAPES = 10_000


@contextmanager
def picture(path: Path, width: float, height: float) -> Iterator[Figure]:
    """A figure of that many inches, which is saved when the block ends."""
    style = matplotlib.rc_context(
        {
            # Users' text stays text, dollar signs and all.
            "text.parse_math": False,
            "text.usetex": False,
            "font.size": 9,
            "axes.edgecolor": GREY,
            "axes.spines.top": False,
            "axes.spines.right": False,
            "legend.frameon": False,
        }
    )
    with style, warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing")
        figure = Figure(figsize=(width, height), dpi=130, layout="constrained")
        yield figure
        figure.savefig(path)


def label(text: str, most: int) -> str:
    """At most `most` printable characters. Ids tend to differ at their ends, so both are kept."""
    if len(text) > most:
        head = (most - 1) // 2
        text = f"{text[:head]}…{text[head + 1 - most :]}"
    return "".join(character if character.isprintable() else " " for character in text)

"""Draw event trees, fault trees, bow-ties, Bayesian networks and charts as SVG.

Start at `writer.py`. Each drawing is a `Picture` of `shapes.py`. Lengths are in pixels, and y grows
downwards. Bare numbers in the drawing code are font sizes, and offsets that only affect the look.
"""

from etbridge.plugin import Exporter
from etbridge.plugin.registry import deferred

_PARTS = ("tree", "initiator", "gate")
EXPORTER = Exporter(
    (".svg",),
    {
        "model": deferred(f"{__name__}.writer", "write_svg"),
        "results": deferred(f"{__name__}.writer", "write_results"),
    },
    (*_PARTS, "chart"),
)
BOW_TIE = Exporter(
    (), {"model": deferred(f"{__name__}.bow_tie", "write_bow_tie")}, (*_PARTS, "given")
)
NETWORK = Exporter(
    (),
    {
        "net": deferred(f"{__name__}.network", "write_network"),
        "model": deferred(f"{__name__}.network", "write_outline"),
    },
    ("initiator", "given"),
)

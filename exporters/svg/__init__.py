"""Draw event trees, fault trees, bow-ties, Bayesian networks and charts as SVG.

Start at `writer.py`. Each drawing is a `Picture` of `shapes.py`. Lengths are in pixels, and y grows
downwards. Bare numbers in the drawing code are font sizes, and offsets that only affect the look.
"""

from etbridge.plugin import Exporter
from etbridge.plugin.registry import deferred

EXPORTER = Exporter(
    (".svg",),
    {
        "model": deferred(f"{__name__}.writer", "write_svg"),
        "results": deferred(f"{__name__}.charts", "write_results"),
    },
    ("tree", "initiator", "gate"),
)
BOW_TIE = Exporter(
    (), {"model": deferred(f"{__name__}.bow_tie", "write_bow_tie")}, (*EXPORTER.options, "given")
)
NETWORK = Exporter(
    (),
    {
        "net": deferred(f"{__name__}.network", "write_network"),
        "model": deferred(f"{__name__}.network", "write_outline"),
    },
    ("initiator", "given"),
)

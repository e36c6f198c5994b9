"""The names under which networks that earlier releases pickled look for their two methods."""

from etbridge.bayes.network.net import _copied
from etbridge.bayes.network.net import _notebook_svg as _shown

__all__ = ["_copied", "_shown"]

"""One file of a study, and the short names by which the study tells its files apart."""

import re
from dataclasses import dataclass, field
from pathlib import PurePath

from etbridge.model.model import Model
from etbridge.model.study.renaming import Renaming
from etbridge.support.escapes import Names


@dataclass(eq=False)
class StudyFile:
    """A file's model, and the new names that its elements get. `tag` is the file's short name.

    `lacks` names the basic events that it uses, and leaves to the study to define.
    """

    path: str
    tag: str
    model: Model
    renaming: Renaming = field(default_factory=Renaming)
    lacks: set[str] = field(default_factory=set)

    def own(self, name: str) -> str:
        """Return the name of this file's own version of an element, such as "cooling-in-fire"."""
        return f"{name}-in-{self.tag}"


def tags(paths: list[str]) -> list[str]:
    """Return a distinct short name for each file: its stem, after its folder's if that is needed.

    >>> tags(["plant/fire.xml", "unit 1/loca.xml", "unit 2/loca.xml"])
    ['fire', 'unit-1-loca', 'unit-2-loca']
    """
    files, names = list(map(PurePath, paths)), Names()
    stems = [file.stem for file in files]
    words = [f.stem if stems.count(f.stem) == 1 else f"{f.parent.name}-{f.stem}" for f in files]
    return [names.fresh(re.sub(r"\W+", "-", word).strip("-") or "file") for word in words]

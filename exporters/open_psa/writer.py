"""Write a model as Open-PSA XML, in the profile "complete" or "scram"."""

from etbridge.errors import InputError, comma_list
from etbridge.model.model import Model
from etbridge.plugin import Writing

from ..xml_writer import document
from .definitions import ModelWriter
from .scram import for_scram
from .scram_limits import warn_about_scram


def write_open_psa(model: Model, writing: Writing) -> bytes:
    """Return the XML file. The complete profile warns of what SCRAM would refuse or misread."""
    profile = writing.options.get("profile", "complete")
    if profile not in ("complete", "scram"):
        raise InputError(f'the profile is "complete" or "scram", not "{profile}"')
    if profile == "scram":
        return document(ModelWriter(for_scram(model, writing)).root(consequences=False))
    writer = ModelWriter(model)
    root = writer.root()
    if writer.unclear:
        writing.warn(
            f"no consequences are written for {comma_list(sorted(writer.unclear))}, since linked "
            "trees share the name of a sequence; only etbridge reads those end states"
        )
    warn_about_scram(model, writing)
    return document(root)

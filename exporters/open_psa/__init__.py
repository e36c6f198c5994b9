"""The Open-PSA Model Exchange Format: complete, or in the subset that SCRAM accepts."""

from etbridge.errors import InputError
from etbridge.model.model import Model
from etbridge.plugin import Exporter, Writing


def write_open_psa(model: Model, writing: Writing) -> bytes:
    """Return the file."""
    from ..xml_writer import document
    from .definitions import ModelWriter

    profile = writing.options.get("profile", "complete")
    if profile not in ("complete", "scram"):
        raise InputError(f'the profile is "complete" or "scram", not "{profile}"')
    if profile == "scram":
        from .scram import for_scram

        model = for_scram(model, writing)
    return document(ModelWriter(model).root())


EXPORTER = Exporter((".xml", ".opsa", ".mef"), {"model": write_open_psa}, ("profile",))

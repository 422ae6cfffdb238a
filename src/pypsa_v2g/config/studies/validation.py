"""The keys of the section `validation`."""

from pypsa_v2g.config.types import Section


class ValidationConfig(Section):
    pass

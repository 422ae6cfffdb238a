"""The keys of the section `values`."""

from pypsa_v2g.config.types import Section


class ValuesConfig(Section):
    pass

"""The keys of the section `depot`."""

from pypsa_v2g.config.types import Section


class DepotConfig(Section):
    pass

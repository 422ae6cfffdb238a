"""The keys of the section `prices`."""

from pypsa_v2g.config.types import Section


class PricesConfig(Section):
    pass

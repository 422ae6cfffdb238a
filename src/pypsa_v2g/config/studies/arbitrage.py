"""The keys of the section `arbitrage`."""

from pypsa_v2g.config.types import Section


class ArbitrageConfig(Section):
    pass

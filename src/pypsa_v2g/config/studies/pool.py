"""The keys of the section `pool`."""

from pypsa_v2g.config.types import Section


class PoolConfig(Section):
    pass

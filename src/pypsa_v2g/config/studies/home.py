"""The keys of the section `home`."""

from pypsa_v2g.config.types import Section


class HomeConfig(Section):
    pass

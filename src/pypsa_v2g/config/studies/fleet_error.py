"""The keys of the section `fleet_error`."""

from pypsa_v2g.config.types import Section


class FleetErrorConfig(Section):
    pass

"""The keys of the section `national_fleet`."""

from pypsa_v2g.config.types import Section


class NationalFleetConfig(Section):
    pass

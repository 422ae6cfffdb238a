"""The keys of the section `report`."""

from pypsa_v2g.config.types import Section


class ReportConfig(Section):
    pass

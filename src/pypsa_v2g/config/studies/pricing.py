"""The keys of the section `pricing`."""

from pypsa_v2g.config.types import Section


class PricingConfig(Section):
    pass

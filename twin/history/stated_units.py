"""These now live in `twin.config.stated_units`, which live sources share."""

from twin.config.stated_units import between, parsed

__all__ = ["between", "parsed"]

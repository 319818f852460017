"""The flags of `rate`."""

from heatweave_cli.request import Field

FLAGS = [
    Field("--bypass/--no-bypass", "rate.bypass", "Bypass exchangers to meet the targets. Default: only with periods."),
    Field("--from-areas", "rate.from_areas", "Rate from the areas alone, whatever duties are stated.", is_flag=True),
]

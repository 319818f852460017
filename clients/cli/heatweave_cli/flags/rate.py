"""The flags of `rate`."""

from heatweave_cli.request import Field

FLAGS = [
    Field(
        "--bypass", "rate.bypass", "Bypass exchangers to meet the targets. Default: only with periods.", is_flag=True
    ),
    # A flag whose value is False counts as not given, so this one's is 0.
    Field("--no-bypass", "rate.bypass", "Bypass none, even with periods.", flag_value=0, type=int, default=None),
    Field("--from-areas", "rate.from_areas", "Rate from the areas alone, whatever duties are stated.", is_flag=True),
]

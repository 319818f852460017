"""The flags of `retrofit`."""

from heatweave_cli.flags import ALTERNATIVES, POSITIVE, number
from heatweave_cli.request import Field

FLAGS = [
    Field("--alternatives", "retrofit.alternatives", ALTERNATIVES, **POSITIVE),
    number("--cutoff", "PERCENT", "retrofit.cutoff_percent", "Leave out alternatives this far above the best."),
    number("--gap", "PERCENT", "retrofit.gap_tolerance_percent", "End each search once its gap is this small."),
]

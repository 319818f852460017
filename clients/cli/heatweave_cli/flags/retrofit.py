"""The flags of `retrofit`."""

from heatweave_cli.flags import ALTERNATIVES, COUNT, POSITIVE, number
from heatweave_cli.request import Field

FLAGS = [
    Field("--max-changes", "retrofit.max_changes", "New, moved or repiped exchangers in a plan. Default: 6.", **COUNT),
    number("--budget", "COST", "retrofit.budget", "The most capital that a plan may need."),
    number("--max-payback", "YEARS", "retrofit.max_payback_years", "The longest that a plan may take to pay back."),
    Field("--alternatives", "retrofit.alternatives", ALTERNATIVES, **POSITIVE),
    number("--cutoff", "PERCENT", "retrofit.cutoff_percent", "Leave out alternatives this far above the best."),
    number("--gap", "PERCENT", "retrofit.gap_tolerance_percent", "The gap at which the choice of first matches ends."),
]

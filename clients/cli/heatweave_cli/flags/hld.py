"""The flags of `hld`."""

from heatweave_cli.flags import ALTERNATIVES, PAIRS, POSITIVE, choice
from heatweave_cli.request import Field, Text


def hld_flags(request: str) -> list[Field]:
    return [
        Field("--alternatives", f"{request}.alternatives", ALTERNATIVES, **POSITIVE),
        choice(
            "--minimise",
            "matches|exchangers",
            f"{request}.minimise",
            "A match needs an exchanger in each region between pinches where it works. Default: matches.",
        ),
        Field("--require", f"{request}.required", "Every solution must have this match. Repeatable.", **PAIRS),
        Field(
            "--weight",
            f"{request}.weights",
            "Count this match as WEIGHT, not as 1. Repeatable.",
            type=(Text(), Text(), float),
            multiple=True,
            metavar="HOT COLD WEIGHT",
        ),
        Field(
            "--effort-limit",
            f"{request}.effort_limit",
            "Thousands of moves for each solution. With --threads 1, runs then repeat exactly.",
            **POSITIVE,
        ),
    ]


FLAGS = hld_flags("hld")

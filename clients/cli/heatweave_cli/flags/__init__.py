"""The flags that set fields of a request: those of every method here, and each method's own `FLAGS` in its module."""

from typing import Any

import click

from heatweave_cli.request import Field, Text

COUNT: dict[str, Any] = {"type": click.IntRange(0, 2**31 - 1), "metavar": "N"}
POSITIVE: dict[str, Any] = {"type": click.IntRange(1, 2**31 - 1), "metavar": "N"}
PAIRS: dict[str, Any] = {"type": Text(), "nargs": 2, "multiple": True, "metavar": "HOT COLD"}
ALTERNATIVES = "Up to this many solutions in all, best first. Default: 1."


def number(flag: str, metavar: str, path: str, help: str) -> Field:
    return Field(flag, path, help, type=float, metavar=metavar)


def choice(flag: str, choices: str, path: str, help: str) -> Field:
    return Field(flag, path, help, type=click.Choice(choices.split("|"), case_sensitive=False))


def dt_cont(flag: str, request: str, whose: str) -> Field:
    return number(flag, "K", f"{request}.dt_cont_k", f"{whose} share of the approach. Default: half of dt_min.")


SITE = [
    number("--dt-min", "K", "site.dt_min_k", "The approach temperature, for streams without a dt_cont."),
    Field(
        "--override-dt-cont",
        "site.override_dt_cont",
        "Give every process stream half of the approach, whatever its own dt_cont.",
        is_flag=True,
    ),
    Field("--isolate-zones", "site.restrictions.isolate_zones", "Let no heat pass between zones.", is_flag=True),
    Field(
        "--link",
        "site.restrictions.links",
        "Isolate the zones, but let these two exchange. Repeatable.",
        **PAIRS | {"metavar": "ZONE ZONE"},
    ),
    Field("--forbid", "site.restrictions.forbidden", "Forbid this match. Repeatable.", **PAIRS),
    Field("--period", "period", "Answer for this one of the site's periods.", type=Text(), metavar="NAME"),
    number("--cycle-hours", "H", "site.cycle_hours", "The length of the batch cycle."),
]
SOLVING = [
    choice("--solver", "cbc|highs|gurobi", "options.solver", "Default: cbc."),
    number("--time-limit", "SECONDS", "options.time_limit_s", "For the whole job. Default: 60; 120 for retrofit."),
    Field("--threads", "options.threads", "Cores to use. Default: 2.", **POSITIVE),
    Field("--seed", "options.seed", "Seeds every random search.", type=click.IntRange(0, 2**32 - 1), metavar="N"),
]

"""The flags of `network`."""

import json
from typing import Any

import click

from heatweave_cli.flags import ALTERNATIVES, COUNT, POSITIVE, number
from heatweave_cli.request import Field, Text


class Matches(click.File):
    """The matches of the first solution in what `hld --json` printed."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        file = super().convert(value, param, ctx)
        try:
            printed = json.load(file)
            matches = printed.get("hld", printed)["solutions"][0]["matches"]
            return [
                (Text().convert(one["hot"], param, ctx), Text().convert(one["cold"], param, ctx)) for one in matches
            ]
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            self.fail("holds no solution as `heatweave hld --json` prints it.", param, ctx)


FLAGS = [
    Field("--alternatives", "network.alternatives", ALTERNATIVES, **POSITIVE),
    Field("--max-splits", "network.max_splits", "The most splits of process streams; 0 allows none.", **COUNT),
    Field("--max-exchangers", "network.max_exchangers", "The most exchangers, with heaters and coolers.", **POSITIVE),
    number("--min-load", "KW", "network.min_load_kw", "The least duty of any exchanger."),
    Field("--meet-target", "network.meet_energy_target", "Use no more utility than the energy target.", is_flag=True),
    Field(
        "--start-from",
        "network.start_matches",
        "Start from the matches in this output of `heatweave hld --json`.",
        type=Matches("rb"),
        metavar="FILE",
    ),
    Field(
        "--only-matches", "network.only_start_matches", "Allow no other match between process streams.", is_flag=True
    ),
    number(
        "--heating-price", "PRICE", "network.heating_price_per_kwh", "Per kWh, if the site has none. Default: 0.03."
    ),
    number("--cooling-price", "PRICE", "network.cooling_price_per_kwh", "The same for cooling. Default: 0.003."),
    Field(
        "--effort-limit",
        "network.effort_limit",
        "Thousands of moves for each network. With the same seed and threads, runs then repeat exactly.",
        **POSITIVE,
    ),
]

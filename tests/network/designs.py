"""Sites to design for, and a design under an effort limit."""

from copy import copy

from heatweave import v1 as pb
from tests.sites import answer, cold, hot, utility

# A year's cost of an exchanger: 5,500 + 150 for each m².
YEARLY = {"install": 5500, "purchase_coefficient": 150, "purchase_exponent": 1, "interest_rate": 0, "lifetime_years": 1}


def design(site, effort=100, seed=0, threads=1, **fields):
    options = pb.SolveOptions(seed=seed, threads=threads, time_limit_s=600)
    return answer("network", site, options, effort_limit=effort, **fields)


def plant(*streams, utilities=None, costs=YEARLY, **fields):
    """Steam at 300 °C costs 80 a year for each kW and water at 10 °C costs 16. U is 0.5 kW/m²K everywhere."""
    listed = [utility("steam", "hot", 300, 0.01), utility("water", "cold", 10, 0.002)]
    return pb.Site(
        streams=streams,
        utilities=listed if utilities is None else utilities,
        economics={"hours_per_year": 8000},
        retrofit_costs=costs,
        default_htc_kw_per_m2_k=1,
        **fields,
    )


def four_streams():
    """Example 1 of Yee and Grossmann (1990), in °C. Its energy target is 450 kW of heating."""
    return plant(
        hot("H1", 376.85, 96.85, 2800),
        hot("H2", 316.85, 96.85, 4400),
        cold("C1", 136.85, 376.85, 3600),
        cold("C2", 76.85, 226.85, 1950),
        utilities=[
            utility("steam", "hot", 406.85, 0.01, htc_kw_per_m2_k=5),
            utility("water", "cold", 26.85, 0.001875, t_out_c=46.85),
        ],
    )


def needs_a_split():
    """Both hot streams end 10 K above where the cold one starts, so only parallel branches recover all their heat."""
    costs = YEARLY | {"install": 1000, "purchase_coefficient": 20}
    return plant(hot("H1", 150, 50, 1000), hot("H2", 150, 50, 1500), cold("C", 40, 140, 2500), costs=costs)


def pasted(site, solution):
    """The site with a design as its exchangers, known by their areas and places alone."""
    built = copy(site)
    built.exchangers.extend(solution.exchangers)
    for exchanger in built.exchangers:
        exchanger.ClearField("load_kw")
    return built


def duties(solution):
    found = {}
    for one in solution.exchangers:
        found[one.hot, one.cold] = found.get((one.hot, one.cold), 0) + one.load_kw
    return found

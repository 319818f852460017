"""The cases of a study side by side, as in Table 7 of Becker and Maréchal (2012)."""

from contextlib import suppress

from heatweave import v1 as pb
from heatweave_engine.context import Context, NoAnswerError
from heatweave_engine.methods import loops
from heatweave_engine.site.plant import compile_site
from heatweave_engine.tolerances import VERIFIED


def common_utilities(site: pb.Site, result: pb.StudyResult, context: Context) -> pb.UtilitySystem | None:
    """Where the restrictions cut utilities off from duties: the site with them common, as the paper's second column."""
    lacking = _unserved_kw(result.restricted.totals)
    if lacking > (1 + VERIFIED) * _unserved_kw(result.unrestricted.totals):
        with suppress(NoAnswerError):
            system = loops.with_common_utilities([compile_site(site)], context).periods[0].system
            if lacking > (1 + VERIFIED) * _unserved_kw(system.totals):
                return system
    return None


def compare(result: pb.StudyResult, common: pb.UtilitySystem | None, priced: bool) -> list[pb.StudyCase]:
    cases = []
    for name, case in (
        ("No restrictions", result.unrestricted),
        ("Restrictions", result.restricted),
        ("Restrictions, utilities common", common),
        ("With transfer units", result.transfer.target),
    ):
        if case is not None and case.units:
            totals = case.totals
            cases.append(
                pb.StudyCase(
                    name=name,
                    operating_cost_per_year=case.operating_cost_per_year if priced else None,
                    heating_kw=totals.heating_kw,
                    cooling_kw=totals.cooling_kw,
                    fuel_kw=sum(fuel.load_kw for fuel in totals.fuels),
                    electricity_kw=totals.electricity_bought_kw - totals.electricity_sold_kw,
                    unserved_kw=_unserved_kw(totals),
                    co2_t_per_year=totals.co2_t_per_year if totals.HasField("co2_t_per_year") else None,
                )
            )
        elif isinstance(case, pb.TargetResult) and case.HasField("operating_cost_per_year"):
            cases.append(pb.StudyCase(name=name, heating_kw=case.hot_utility_kw, cooling_kw=case.cold_utility_kw))
    return cases


def _unserved_kw(totals: pb.UtilityTotals) -> float:
    return sum(duty.load_kw for duty in totals.unserved)

"""Appraised designs as the messages of a result, each verified before it leaves here."""

from collections.abc import Sequence
from copy import copy

import numpy as np

from heatweave import v1 as pb
from heatweave_engine.methods.loops.appraisal import Appraisal, Appraiser
from heatweave_engine.methods.loops.baselines import full_system, serve_alike
from heatweave_engine.methods.loops.partners import add_partners
from heatweave_engine.models.utilities import Integration
from heatweave_engine.thermo.flow import max_flow
from heatweave_engine.thermo.recovery import stream_flow
from heatweave_engine.verify.loops import Flows, LoopsCheck, Running
from heatweave_engine.verify.loops_advice import check_duties


class Messages:
    """Fills in the baselines of `result`, which must have its settings and any assumed prices."""

    def __init__(self, site: pb.Site, request: pb.LoopsRequest, appraiser: Appraiser, result: pb.LoopsResult) -> None:
        self._appraiser, cases = appraiser, appraiser.cases
        result.unrestricted.CopyFrom(full_system(cases.unrestricted))
        result.restricted.CopyFrom(full_system(cases.reference))
        result.utilities_made_common = cases.common is not None
        result.restricted_investment = appraiser.reference.investment
        result.interest_rate, result.lifetime_years = appraiser.costs.interest_rate, appraiser.costs.lifetime_years
        free = Running([period.system for period in cases.unrestricted.periods])
        self.check = LoopsCheck(site, request, result, free, _running(appraiser.reference), max_flow)
        self._restricted, self._designs = result.restricted, dict[Appraisal, pb.LoopDesign]()

    def design(self, appraisal: Appraisal) -> pb.LoopDesign:
        if appraisal not in self._designs:
            design = self._unverified(appraisal)
            self.check.design(design, _running(appraisal))
            self._designs[appraisal] = design
        return self._designs[appraisal]

    def in_full(self, appraisal: Appraisal, without: Sequence[Appraisal | None]) -> pb.LoopDesign:
        """The design with what each unit connects and adds, given the appraisals without each where they are known."""
        design, periods = copy(self.design(appraisal)), appraisal.year.periods
        rests = [self.design(rest) if rest and serve_alike(rest.year, appraisal.year) else None for rest in without]
        flows: dict[int, Flows] = {}
        for duty, rest in zip(design.duties, rests, strict=True):
            busiest = int(np.argmax([_delivered_kw(period, duty.name) for period in periods]))
            if busiest not in flows:
                grid, transfers = stream_flow(periods[busiest].balanced)
                flows[busiest] = Flows(periods[busiest].balanced.names, grid.t_c, grid.below, transfers)
            add_partners(duty, periods[busiest].balanced, flows[busiest])
            if rest is not None:
                duty.saving_per_year = rest.operating_cost_per_year - design.operating_cost_per_year
                duty.extra_investment = design.extra_investment - rest.extra_investment
                if duty.saving_per_year > 0 and duty.extra_investment > 0:
                    duty.payback_years = duty.extra_investment / duty.saving_per_year
                _co2_saving(duty, rest.utility_system, design.utility_system)
        check_duties(self.check, design, _running(appraisal), flows, rests)
        return design

    def _unverified(self, appraisal: Appraisal) -> pb.LoopDesign:
        appraiser, periods, system = self._appraiser, appraisal.year.periods, full_system(appraisal.year)
        design = pb.LoopDesign(
            units=appraisal.units,
            operating_cost_per_year=appraisal.operating_cost,
            utility_system=system,
            area_m2=max(area.area_m2 for area in appraisal.areas),
            connections=appraisal.connections,
            investment=appraisal.investment,
            extra_investment=appraiser.extra_investment(appraisal),
            machinery_investment=appraisal.heat_pumps + appraisal.turbines,
            duties=[_duty(unit, periods) for unit in appraisal.units],
        )
        if (saving := appraiser.saving(appraisal)) is not None:
            design.saving_per_year = saving
            design.net_benefit_per_year = appraiser.yearly_cost(appraiser.reference) - appraiser.yearly_cost(appraisal)
            design.heating_saving_kw = self._restricted.totals.heating_kw - system.totals.heating_kw
            _co2_saving(design, self._restricted, system)
            if appraiser.cases.penalty:
                design.won_back = saving / appraiser.cases.penalty
            if saving > 0:
                design.payback_years = design.extra_investment / saving
        for name, period in zip(appraiser.sites, periods, strict=True):
            if name:
                design.periods.add(
                    name=name,
                    operating_cost_per_year=period.accounts.operating_cost_per_year,
                    heating_kw=period.accounts.totals.heating_kw,
                    delivered_kw=[_delivered_kw(period, unit.name) for unit in appraisal.units],
                )
        return design


def _running(appraisal: Appraisal) -> Running:
    return Running([period.system for period in appraisal.year.periods], appraisal.areas)


def _parts(period: Integration, owner: str) -> list[pb.UnitResult]:
    pairs = zip(period.plant.units, period.accounts.units, strict=False)
    return [result for unit, result in pairs if unit.owner == owner]


def _delivered_kw(period: Integration, owner: str) -> float:
    return sum(part.heating_kw for part in _parts(period, owner))


def _duty(unit: pb.Unit, periods: Sequence[Integration]) -> pb.UnitDuty:
    busiest = max(periods, key=lambda period: _delivered_kw(period, unit.name))
    power_kw = sum(part.electricity_kw for part in _parts(busiest, unit.name))
    duty = pb.UnitDuty(name=unit.name, heat_kw=_delivered_kw(busiest, unit.name), electricity_kw=power_kw)
    if unit.HasField("heat_pump") and power_kw:
        duty.cop = duty.heat_kw / power_kw
    return duty


def _co2_saving(message: pb.LoopDesign | pb.UnitDuty, before: pb.UtilitySystem, after: pb.UtilitySystem) -> None:
    if after.totals.HasField("co2_t_per_year"):
        message.co2_saving_t_per_year = before.totals.co2_t_per_year - after.totals.co2_t_per_year

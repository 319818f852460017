"""An enumeration of retrofit plans that shares no code with the engine.

Streams have one heat capacity, U is the same everywhere, and each stream's own heater or cooler, which may not move,
takes up what the other exchangers leave. Each structure is sampled at random, and the best are finished by SLSQP.
"""

import numpy as np
from scipy.optimize import minimize

from tests.retrofit.plants import ANNUITY, U

APPROACH = 10


class Oracle:
    """A network is a dict from each process stream to its groups, each a tuple of branches of exchanger names."""

    def __init__(self, site, splits):
        self.splits, self.costs = splits, site.retrofit_costs
        self.supply = {one.name: one.t_in_c for one in (*site.streams, *site.utilities)}
        self.load = {one.name: one.load_kw for one in site.streams}
        self.slope = {one.name: (one.t_out_c - one.t_in_c) / one.load_kw for one in site.streams}
        self.price = {one.name: 8760 * one.price_per_kwh for one in site.utilities}
        self.hots = [name for name, slope in self.slope.items() if slope < 0] + ["steam"]
        self.colds = [name for name, slope in self.slope.items() if slope > 0] + ["water"]
        self.existing = {one.name: one for one in site.exchangers}
        self.trims = [one.name for one in site.exchangers if not one.movable]
        self.start = {
            stream: tuple(((one.name,),) for one in site.exchangers if stream in (one.hot, one.cold))
            for stream in self.load
        }

    def best_costs(self, most_changes):
        """The least yearly cost with up to 0, 1, ... changes."""
        pairs = {name: (one.hot, one.cold) for name, one in self.existing.items()}
        level, best = [(self.start, pairs, ())], []
        for changes in range(most_changes + 1):
            sampled = sorted((self.sampled(*one) for one in level), key=lambda found: found[0])
            best.append(min(best[-1:] + [self.finished(*found[1:]) for found in sampled[:12]]))
            if changes < most_changes:
                children = (child for one in level for child in self.changed(*one, f"new{changes}"))
                level = list(
                    {repr([*map(sorted, (one[0].items(), one[1].items(), one[2]))]): one for one in children}.values()
                )
        return best

    def changed(self, network, pairs, moved, new):
        for name in [new, *(name for name in self.existing if name not in (*self.trims, *moved))]:
            rest = {stream: without(groups, name) for stream, groups in network.items()}
            for hot, cold in (
                (hot, cold) for hot in self.hots for cold in self.colds if (hot, cold) != ("steam", "water")
            ):
                for on_hot in self.placed(rest, hot, name):
                    for both in self.placed(on_hot, cold, name):
                        yield both, pairs | {name: (hot, cold)}, (*moved, name)

    def placed(self, network, stream, name):
        if stream not in network:
            yield network
            return
        groups = network[stream]
        for at in range(len(groups) + 1):
            yield network | {stream: (*groups[:at], ((name,),), *groups[at:])}
            for end in range(at + 1, len(groups) + 1) if self.splits else ():
                beside = tuple(group[0][0] for group in groups[at:end])
                yield network | {stream: (*groups[:at], ((name,), beside), *groups[end:])}

    def figures(self, network, pairs, moved, x):
        """For points `x[variable, point]` within 0 and 1: the yearly cost, and all that must not be negative."""
        values = iter(x)
        duty = {n: next(values) * min(self.load.get(s, np.inf) for s in pairs[n]) for n in pairs if n not in self.trims}
        for name in self.trims:
            stream = next(one for one in pairs[name] if one in self.load)
            duty[name] = self.load[stream] - sum(duty[n] for n in pairs if stream in pairs[n] and n != name) + 0 * x[0]
        ends = {(n, s): (self.supply[s],) * 2 for n in pairs for s in pairs[n]}
        for stream, groups in network.items():
            t_c = self.supply[stream]
            for group in groups:
                share = 0.01 + 0.98 * next(values) if group[1:] else 1
                for branch, fraction in zip(group, (share, 1 - share), strict=False):
                    inlet = t_c
                    for name in branch:
                        ends[name, stream] = inlet, (inlet := inlet + self.slope[stream] * duty[name] / fraction)
                t_c = t_c + self.slope[stream] * sum(duty[name] for branch in group for name in branch)
        cost, slack = 0, []
        for name, (hot, cold) in pairs.items():
            one, other = ends[name, hot][0] - ends[name, cold][1], ends[name, hot][1] - ends[name, cold][0]
            slack += [duty[name] / 100, one - APPROACH, other - APPROACH]
            one, other = np.maximum(one, 1), np.maximum(other, 1) + 1e-7
            area = np.maximum(duty[name], 1e-9) / U * np.log(one / other) / (one - other)
            cost = cost + duty[name] * sum(self.price.get(s, 0) for s in (hot, cold))
            cost = cost + ANNUITY * self.capital(name, (hot, cold), name in moved, area)
            slack += [1.2 * self.existing[name].area_m2 - area] if name in self.existing else []
        return cost, np.array(np.broadcast_arrays(*slack))

    def capital(self, name, pair, moved, area):
        piped = pair in [(one.hot, one.cold) for one in self.existing.values()]
        if name not in self.existing:
            return 10_000 + 8000 * (not piped) + self.costs.purchase_coefficient * area**0.8
        own = self.existing[name]
        fixed = 5000 if piped else 4000 if own.hot == pair[0] or own.cold == pair[1] else 8000
        return fixed * moved + 300 * np.maximum(area - own.area_m2, 0)

    def sampled(self, network, pairs, moved):
        count = len(pairs) - len(self.trims) + sum(len(group) - 1 for groups in network.values() for group in groups)
        x = np.random.default_rng(0).random((count, 1500))
        cost, slack = self.figures(network, pairs, moved, x)
        cost = cost - 1e6 * slack.clip(max=0).sum(axis=0)
        return cost.min(), (network, pairs, moved), x[:, cost.argmin()]

    def finished(self, structure, start):
        holds = {"type": "ineq", "fun": lambda x: self.figures(*structure, x)[1]}
        bounds = [(0, 1)] * len(start)
        x = minimize(
            lambda x: self.figures(*structure, x)[0] / 1e5, start, bounds=bounds, constraints=holds, tol=1e-9
        ).x
        cost, slack = self.figures(*structure, x)
        return cost if slack.min() > -1e-4 else np.inf


def without(groups, name):
    return tuple(group for group in groups if group != ((name,),))

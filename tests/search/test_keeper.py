"""The keeper of best, bound and alternatives, and the sharing out of cores."""

import math
import operator
import random
import threading

import pytest

from heatweave import v1 as pb
from heatweave._cores import allowed_cores
from heatweave_engine.context import Context
from heatweave_engine.search.cores import on_all_cores
from heatweave_engine.search.keeper import Candidate, Keeper


def candidate(objective, letters):
    return Candidate(objective, frozenset(letters), (objective, letters))


def describe(design):
    return pb.Solution(hld={"objective": design[0], "matches": [{"hot": letter} for letter in design[1]]})


def recall(solution):
    return Candidate(solution.hld.objective, frozenset(match.hot for match in solution.hld.matches))


def mark(solution, bound, proven):
    solution.hld.proven = proven


def kept(context=None, **options):
    events = []
    context = context or Context(emit=events.append)
    return Keeper(context, "searching", describe, mark=mark, recall=recall, **options), context, events


def sent(events, kind):
    return [getattr(event, kind).hld.objective for event in events if event.HasField(kind)]


def test_only_a_bound_that_reaches_the_best_proves_it():
    keeper, _, events = kept()
    for objective, letters in ((9, "a"), (12, "b"), (7, "c")):
        keeper.offer(candidate(objective, letters))
    keeper.raise_bound(6.99)
    assert sent(events, "improvement") == [9, 7]
    assert keeper.summary(pb.LIMIT_TIME) == pb.SolveSummary(
        termination=pb.TERMINATION_FEASIBLE, limit=pb.LIMIT_TIME, objective=7, bound=6.99
    )
    assert not keeper.done.is_set()
    keeper.raise_bound(7 - 1e-7)
    assert keeper.summary(pb.LIMIT_TIME) == pb.SolveSummary(termination=pb.TERMINATION_OPTIMAL, objective=7, bound=7)
    assert keeper.done.is_set()


@pytest.mark.parametrize("bound", [7.1, math.inf])
@pytest.mark.parametrize("bound_first", [False, True])
def test_a_bound_above_a_solution_discredits_its_source(bound, bound_first):
    keeper, context, _ = kept()
    keeper.raise_bound(3, "counting")
    keeper.raise_bound(5)
    steps = [lambda: keeper.offer(candidate(7, "a")), lambda: keeper.raise_bound(bound)]
    for step in steps[:: -1 if bound_first else 1]:
        step()
    keeper.raise_bound(7)
    assert (keeper.bound, keeper.done.is_set(), keeper.trusts("the solver")) == (3, False, False)
    assert context.warnings == ["A bound from the solver was above a feasible solution, and was discarded."]


@pytest.mark.parametrize(
    ("bound", "step", "rounded"), [(6.01, 1, 7), (6 + 1e-7, 1, 6), (0.25, 0.1, 0.3), (1e9, 1, 1e9)]
)
def test_a_bound_is_rounded_up_to_a_possible_objective(bound, step, rounded):
    keeper, _, _ = kept(step=step)
    keeper.raise_bound(bound)
    assert keeper.bound == rounded


def test_a_gap_ends_the_search_but_proves_nothing():
    keeper, _, _ = kept(gap=0.02)
    keeper.offer(candidate(100, "a"))
    keeper.raise_bound(98.5)
    assert keeper.done.is_set()
    assert keeper.summary(pb.LIMIT_TIME).termination == pb.TERMINATION_FEASIBLE


def test_alternatives_contain_no_earlier_one_and_survive_an_interruption():
    keeper, _, events = kept(repeats=operator.ge)
    for objective, letters in ((2, "ab"), (3, "abc"), (4, "acde"), (3, "bcd")):
        keeper.offer(candidate(objective, letters))
    keeper.raise_bound(2)
    for _ in keeper.turns(5):
        if keeper.best:
            keeper.settle()
    assert [(one.hld.objective, one.hld.proven) for one in keeper.solutions()] == [(2, True), (3, False), (4, False)]
    assert keeper.summary(pb.LIMIT_TIME, 5).limit == pb.LIMIT_TIME

    later = []
    context = Context(emit=later.append)
    context.earlier_alternatives = [event.alternative for event in events if event.HasField("alternative")][:2]
    resumed, _, _ = kept(context, repeats=operator.ge)
    assert [resumed.offer(candidate(4, letters)) for letters in ("bcde", "acde")] == [False, True]
    resumed.settle()
    assert (sent(later, "improvement"), sent(later, "alternative"), later[-1].alternative.rank) == ([], [4], 3)


def test_improvements_that_are_held_back_are_sent_at_the_end():
    keeper, _, events = kept(interval_s=3600)
    for objective in (9, 8, 7):
        keeper.offer(candidate(objective, "a"))
    assert sent(events, "improvement") == [9]
    keeper.settle()
    assert (sent(events, "improvement"), sent(events, "alternative")) == ([9, 7], [7])


def test_many_threads_stream_a_falling_series_to_the_least():
    keeper, context, events = kept()
    context.threads, objectives = 4, random.Random(0).sample(range(1, 2001), 2000)
    on_all_cores(lambda core, _: [keeper.offer(candidate(one, [str(one)])) for one in objectives[core::4]], context)
    series = sent(events, "improvement")
    assert series == sorted(set(series), reverse=True)
    assert series[-1] == keeper.objective == 1


@pytest.mark.parametrize("failing", [0, 1])
def test_a_failure_on_one_core_stops_the_others(failing):
    def search(core, context):
        if core == failing:
            raise ZeroDivisionError
        while not context.expired:
            threading.Event().wait(0.01)

    context = Context(default_time_limit_s=math.inf)
    context.threads = 2
    with pytest.raises(ZeroDivisionError):
        on_all_cores(search, context)


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("0::/", {"cpu.max": "max 100000"}, 8),
        ("0::/", {"cpu.max": "250000 100000"}, 3),
        ("0::/jobs/one", {"jobs/cpu.max": "50000 100000", "jobs/one/cpu.max": "max 100000"}, 1),
        ("3:cpu,cpuacct:/a", {"cpu/a/cpu.cfs_quota_us": "200000", "cpu/a/cpu.cfs_period_us": "100000"}, 2),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 8),
    ],
)
def test_cores_are_counted_as_the_process_is_allowed_them(groups, files, cores, tmp_path, monkeypatch):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: set(range(8)), raising=False)
    for name, text in {"proc/self/cgroup": groups, **{f"sys/fs/cgroup/{n}": t for n, t in files.items()}}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert allowed_cores(tmp_path) == cores

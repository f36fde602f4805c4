"""Teams of workers: python -m benchmarks.shifts [long | dispatcher | cbba | scale]."""

import contextlib
import gc
import io
import itertools
import sys
import time
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment

sys.path.append(str(Path(__file__).parents[1] / "test"))
from crowds import Crowd
from shifts import DRIVE, RADIUS, Watched, length_of, task, team, troubled_shift, worker

from moma_ros.record.codec import to_text
from moma_ros.scenario.network import Event
from moma_ros.simulation.driven import DrivenTeam

SIDE = 20.0
STILL = 0.03  # Metres in 0.2 s. A robot that moves less stands, and may begin its work.
DOCKS = [(4.0, 4.0), (16.0, 4.0), (4.0, 16.0), (16.0, 16.0)]


def heading(*columns):
    print(f"\n| {' | '.join(columns)} |\n" + "| --- " * len(columns) + "|")


def objects_in(root, skipped):
    """The bytes of all that an agent's objects refer to, less the `skipped` and what they hold."""
    seen = {id(each) for each in skipped}
    pending, total = [root], 0
    while pending:
        each = pending.pop()
        if id(each) not in seen and not callable(each) and not isinstance(each, type(sys)):
            seen.add(id(each))
            total += sys.getsizeof(each)
            pending += gc.get_referents(each)
    return total


def long(tasks=1000, seed=0):
    """The file's own list of tasks and the map are the same at all times, so they are left out."""
    shift = Watched(troubled_shift(int(seed), 8, int(tasks), pace=3.5), has_disks=True)
    print(
        "| tasks ended | seconds | the record, bytes | an agent's objects, kB |\n"
        + "| --- " * 4
        + "|"
    )
    for share in (0.2, 0.4, 0.6, 0.8, 1.0):
        shift.until(lambda n=share * int(tasks): sum(shift.board.counts.values()) >= n, 1e4)
        newcomer = shift.worker("r7")
        own = newcomer._participant.own
        skipped = [own, own.tasks, own.building, newcomer._participant.scenario.building]
        size = len(to_text(shift.team.team.record._replace(board=shift.board._replace(open=()))))
        print(
            f"| {sum(shift.board.counts.values())} | {shift.now:.0f} | {size:,} and "
            f"{len(shift.board.open)} open tasks | {objects_in(newcomer, skipped) / 1e3:,.0f} |",
            flush=True,
        )
    faults = shift.run().faults()
    events = [event.action for event in shift.scenario.network.events]
    print(f"\n{dict(shift.board.counts)}")
    print(f"{events.count('kill')} deaths, {events.count('split')} splits")
    print(f"least gap {shift.least_gap():.3f} m, lowest battery {np.min(shift.charges):.0%}")
    print(*(each["why"] for each in shift.tasks.values() if each["why"]), sep="\n")
    print(f"faults: {faults or 'none'}")
    return not faults


def stream(seed, count, pace):
    rng = np.random.default_rng(seed)
    times = 3 + np.cumsum(rng.exponential(pace, count))
    stops = rng.uniform(0, SIDE, (count, 2, 2)).round(2)
    return [task(f"t{n}", *stops[n].tolist(), work=2, at=round(times[n], 1)) for n in range(count)]


def dispatched(tasks):
    """Each task's time under a central dispatcher that re-solves ten times a second, with no delay.

    Its robots are the same, in the same traffic. It shares no code with the workers.
    """
    blocks = [
        {"pose": {}, "origin": [*dock, 0], "radius": RADIUS, "cmd_vel": DRIVE} for dock in DOCKS
    ]
    crowd = Crowd(blocks, DOCKS)
    waiting = list(tasks)
    jobs = {}  # By robot: its task, the stops that are left, and when the work there ends.
    times = {}
    while len(times) < len(tasks):
        now, places = crowd.fleet.now, crowd.places
        before = crowd.trails[-3] if len(crowd.trails) > 2 else places
        ready = [each for each in waiting if each["at"] <= now]
        free = [robot for robot in range(len(DOCKS)) if robot not in jobs]
        costs = [
            [length_of(np.array([places[robot], *each["via"]])) for each in ready] for robot in free
        ]
        pairs = zip(*linear_sum_assignment(np.reshape(costs, (len(free), len(ready)))), strict=True)
        plans = {free[row]: (ready[column], ready[column]["via"], None) for row, column in pairs}
        for robot, dock in enumerate(DOCKS):
            job = jobs.get(robot) or plans.get(robot)
            crowd.goals[robot] = job[1][0] if job else dock
            if not job or np.linalg.norm(places[robot] - job[1][0]) > 0.15:
                continue
            own, stops, ends_at = job
            if not ends_at and np.linalg.norm(places[robot] - before[robot]) > STILL:
                continue
            if own in waiting:
                waiting.remove(own)
            jobs[robot] = own, stops, ends_at or now + own["work"]
            if ends_at and now >= ends_at - 1e-6:
                jobs[robot] = own, stops[1:], None
                if len(stops) == 1:
                    del jobs[robot]
                    times[own["name"]] = now - own["at"]
        crowd.run(now + 0.1)
    return times


def dispatcher():
    heading("a task every", "seeds", "workers, s", "central, s", "ratio")
    worst = 0.0
    for pace in (15, 8, 4):
        ours, theirs = [], []
        for seed in range(3):
            tasks = stream(seed, 30, pace)
            shift = Watched(team([worker(*dock) for dock in DOCKS], tasks)).run(1e4)
            assert not shift.faults()
            ours.append(np.mean([each["done"] - each["posted"] for each in shift.tasks.values()]))
            theirs.append(np.mean(list(dispatched(tasks).values())))
        ratio = np.mean(ours) / np.mean(theirs)
        worst = max(worst, ratio)
        print(
            f"| {pace} s | 3 | {np.mean(ours):.1f} | {np.mean(theirs):.1f} | {ratio:.3f} |",
            flush=True,
        )
    return worst <= 1.1


def bundled(spots):
    """The metres of CBBA's routes, in straight lines. Its tasks are lines, here of 1 mm."""
    import shapely
    from trajallocpy import Agent, CoverageProblem, Experiment, Task

    lines = [shapely.LineString([spot, spot + 1e-3]) for spot in spots]
    tasks = [Task.TrajectoryTask(number, line) for number, line in enumerate(lines)]
    problem = CoverageProblem.CoverageProblem(tasks, shapely.box(0, 0, SIDE, SIDE), None)
    agents = [Agent.config(number, dock, 10_000) for number, dock in enumerate(DOCKS)]
    runner = Experiment.Runner(problem, agents)
    with contextlib.redirect_stdout(io.StringIO()):
        runner.solve()
    paths = [list(robot.path) for robot in runner.robot_list.values()]
    assert sorted(itertools.chain(*paths)) == list(range(len(spots)))
    return sum(length_of(np.vstack([d, spots[p]])) for d, p in zip(DOCKS, paths, strict=True))


def cbba():
    """Neither goes home at the end. The workers' metres are those that they drive, in traffic."""
    heading("seed", "workers, m", "CBBA, m", "ratio")
    metres = []
    for seed in range(5):
        spots = np.random.default_rng(seed).uniform(0, SIDE, (40, 2)).round(2)
        tasks = [task(f"t{number}", spot) for number, spot in enumerate(spots.tolist())]
        shift = Watched(team([worker(*dock, dock=None) for dock in DOCKS], tasks)).run()
        assert not shift.faults()
        metres.append((length_of(np.array(shift.trails)), bundled(spots)))
        ours, theirs = metres[-1]
        print(f"| {seed} | {ours:.0f} | {theirs:.0f} | {ours / theirs:.2f} |", flush=True)
    ours, theirs = np.sum(metres, axis=0)
    print(f"| all | {ours:.0f} | {theirs:.0f} | {ours / theirs:.2f} |")
    return ours <= 1.15 * theirs


def backlog(count, seconds=40):
    """The seconds from the end of each task until its robot moves for the next, and the CPU."""
    rng = np.random.default_rng(0)
    docks = [(3.0 + 6 * column, 3.0 + 7 * row) for column in range(5) for row in range(4)]
    stops = rng.uniform(0, 30, (count, 2, 2)).round(2).tolist()
    tasks = [task(f"t{number}", *via, work=1) for number, via in enumerate(stops)]
    driven = DrivenTeam(team([worker(*dock) for dock in docks], tasks, [{"at": 0, "pause": True}]))
    while len(driven.team.record.board.open) < count:
        driven.tick()
    print(f"({count} tasks were posted in {driven.now:.0f} s)", file=sys.stderr)
    driven.team.operator.give(Event(driven.now, "resume", ()))
    seconds += driven.now
    began = time.process_time()
    free_since, was_loaded, delays = {}, {}, []
    while driven.now < seconds:
        driven.tick()
        for index, each in driven.workforce.workers.items():
            is_loaded = bool(each.task and each.task.robot)
            if was_loaded.get(index) and not is_loaded:
                free_since[index] = driven.now
            was_loaded[index] = is_loaded
            has_set_off = is_loaded or (each.task and any(driven.fleet.bases[index].velocity))
            if index in free_since and has_set_off:
                delays.append(driven.now - free_since.pop(index))
    delays += [driven.now - since for since in free_since.values() if driven.now - since > 2]
    return delays, time.process_time() - began, len(driven.team.record.board.waiting)


def scale():
    heading("tasks", "waiting at the end", "done", "to set off, s: median, most", "CPU, s")
    slowest, cpu = {}, {}
    for count in (100, 260, 1000):
        delays, cpu[count], waiting = backlog(count)
        slowest[count] = max(delays)
        spread = f"{np.median(delays):.1f}, {slowest[count]:.1f}"
        print(f"| {count} | {waiting} | {len(delays)} | {spread} | {cpu[count]:.0f} |", flush=True)
    return slowest[260] <= 2 and cpu[1000] <= 10 * cpu[100]


def main(part=None, *arguments):
    parts = [globals()[part]] if part else [long, dispatcher, cbba, scale]
    if not all([each(*arguments) for each in parts]):  # noqa: C419
        sys.exit("a target was missed")


if __name__ == "__main__":
    main(*sys.argv[1:])

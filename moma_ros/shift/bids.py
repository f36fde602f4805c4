"""What each task would cost a worker, as the parameters of its model."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from moma_ros.errors import listing
from moma_ros.shift.battery import Battery
from moma_ros.shift.distances import Distances
from moma_ros.work.board import precedence
from moma_ros.work.settings import KEEP, WorkerSettings
from moma_ros.work.task import Task, place_of, stop_name

_MOST_COST = 1e5
# For each step of precedence. No cost outweighs it, so the most urgent tasks are always served.
_REWARD = 10 * _MOST_COST
LOW_BATTERY = "its battery is too low"


class Bid(NamedTuple):
    cost: float  # It counts by the worker's priority,
    reward: float  # and this does not.
    task: Task | None = None  # None for a dock.


class Bids(NamedTuple):
    by_slot: Mapping[int, Bid]
    refusals: Mapping[str, str]  # By task: why it does not bid.


class Bidder:
    def __init__(self, settings: WorkerSettings, distances: Distances, battery: Battery | None):
        self._settings = settings
        self._distances = distances
        self._battery = battery

    def bids(
        self,
        tasks: Sequence[Task],
        places: Mapping[str, Any],
        place: complex,
        held: Task | None,
        parameters: Mapping[str, float],
    ) -> Bids:
        """In each slot it bids for the task of the highest precedence, and then the least cost."""
        steps = sorted({precedence(task) for task in tasks})
        rewards = {value: _REWARD * step for step, value in enumerate(steps, 1)}
        dock = self._settings.dock
        home = None if dock is None else place_of(dock, places)
        firsts = {place_of(task.via[0], places) for task in tasks}
        self._distances.renew()
        to_first = self._distances.from_robot(place, place if home is None else home, firsts)
        best: dict[int, Bid] = {}
        refusals = {}
        # The one that it holds is first, so that its lengths are exact.
        for task in sorted(tasks, key=lambda task: not held or task.posting != held.posting):
            cost, refusal = self._cost(task, task.places(places), to_first, home, parameters)
            if refusal:
                refusals[task.name] = refusal
                continue
            bid = Bid(cost, rewards[precedence(task)], task)
            rival = best.setdefault(task.slot, bid)
            is_held = held and rival.task and rival.task.posting == held.posting
            if (bid.reward, -bid.cost) > (rival.reward, -rival.cost * (KEEP if is_held else 1)):
                best[task.slot] = bid
        return Bids(best, refusals)

    def _cost(
        self,
        task: Task,
        stops: Sequence[complex],
        to_first: Mapping[complex, float],
        home: complex | None,
        parameters: Mapping[str, float],
    ) -> tuple[float, str]:
        """Or else why it cannot do the task."""
        settings, battery = self._settings, self._battery
        if lacks := sorted(set(task.needs) - settings.can):
            return math.inf, f"it lacks {listing(lacks)}"
        legs = [to_first[stops[0]], *(self._distances.between(*leg) for leg in pairwise(stops))]
        if math.inf in legs:
            return math.inf, f"it has no way to {stop_name(task.via[legs.index(math.inf)])}"
        for stop, place in zip(task.via, stops, strict=True):
            if reason := self._distances.why_too_tight(place):
                return math.inf, f"{stop_name(stop)} {reason}"
        metres = sum(legs)
        if battery and home is not None:
            back = self._distances.between(stops[-1], home)
            if math.isnan(battery.charge):
                return math.inf, "it has no reading of its battery"
            if not battery.needed_for(metres + back) <= battery.charge:
                out = self._distances.between(home, stops[0])
                is_ever_enough = battery.needed_for(out + metres - legs[0] + back) <= 1
                return math.inf, LOW_BATTERY if is_ever_enough else "a full battery is not enough"
        work = task.work * len(stops)
        cost = metres / settings.speed + work
        if settings.cost:
            charge = battery.charge if battery else 1.0
            terms = {"time": cost, "distance": metres, "work": work, "charge": charge}
            with np.errstate(all="ignore"):
                cost = settings.cost.bind({**parameters, **terms}).exact(np.zeros(1))[0].item()
        if not 0 <= cost < math.inf:
            return math.inf, f"its cost is {cost:.3g}, and must be a positive number"
        return min(cost, _MOST_COST), ""


def kept(task: Task) -> Bid:
    """For a task that it has reached, until the board says that it has started."""
    return Bid(0.0, _REWARD * _MOST_COST, task)


def for_dock(battery: Battery | None, holds: bool) -> Bid:
    """A robot that must charge keeps the dock until it has. Otherwise the emptiest gets it.

    The reward is too small to decide who does a task.
    """
    must_charge = bool(battery and battery.must_charge)
    emptiness = 1 - battery.charge if battery and math.isfinite(battery.charge) else 0.0
    claim = 1 + emptiness + 2 * must_charge + holds * (2 if must_charge else 0.25)
    return Bid(0.0, 1e-2 * round(claim, 1))

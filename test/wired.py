"""Members on wires that a test works by hand."""

import itertools

import numpy as np
from problems import team_of

from moma_ros.protocol import join

TICK = 0.02
SPOTS = (0, 3, 9, 20)


def line_of(agents=3, **algorithm):
    """Agent i is drawn to SPOTS[i], and so the optimum is the spots' weighted mean."""
    entries = [{"objective": "(x1 - p)^2", "parameters": {"p": p}} for p in SPOTS[:agents]]
    return team_of(entries, topology="line", **{"step_size": 0.01, **algorithm})


class Wired:
    """Unlike the simulator, it keeps notices, lets failed agents speak, and allows twins."""

    def __init__(self, scenario, started=None):
        self.scenario = scenario
        self.now = 0.0
        self.members = []
        self.passes = lambda sender, receiver: True
        self._incarnations = itertools.count(1)
        for index in range(len(scenario.agents)) if started is None else started:
            self.start(index)

    def start(self, index):
        self.members.append(join(self.scenario, index, next(self._incarnations), self.now))
        return self.members[-1]

    def tick(self):
        self.now += TICK
        self.members = [member for member in self.members if not member.gone]
        mail = [(member, sent) for member in self.members for sent in member.tick(self.now)]
        for sender, message in mail:  # It grows: at rate 0, a message is answered at once.
            for member in self.members:
                if sender.index in member.links and self.passes(sender.index, member.index):
                    answers = member.receive(sender.index, message, self.now)
                    mail += [(member, answer) for answer in answers]

    def run(self, seconds):
        for _ in range(round(seconds / TICK)):
            self.tick()

    def until(self, condition, seconds=60):
        deadline = self.now + seconds
        while not condition():
            assert self.now < deadline
            self.tick()

    def until_settled(self):
        self.until(lambda: all(member.settled for member in self.members))

    @property
    def decisions(self):
        return np.array([member.state.decision[0] for member in self.members])


def log_of(member):
    return "\n".join(notice.text for notice in member.notices)

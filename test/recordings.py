"""Made-up runs of robots, for tests of the recorder and the plots."""

import numpy as np

import moma_ros
from moma_ros.analysis.assessment import Assessor
from moma_ros.analysis.snapshot import Snapshot
from moma_ros.simulation import runner


class Robots:
    """Robot i stands at (i, i % 3), until `result` is told otherwise."""

    def __init__(self, count=3):
        agent = {"objective": "(x - px)^2 + (y - py)^2"}
        self.scenario = moma_ros.build(
            variables=["x", "y"],
            algorithm={"law": "paper", "step_size": 0.1, "iterations": 1},
            topology={"kind": "ring"},
            agents={f"r{i}": {**agent, "parameters": {"px": i, "py": i % 3}} for i in range(count)},
        )
        self._reports = runner.run(runner.start(self.scenario)).reports
        self._assess = Assessor(self.scenario)

    def result(self, k, x=(0, 0), lost=(), shift=None):
        reports = {
            index: report._replace(
                round=k,
                decision=np.array(x, float),
                position=() if shift is None else tuple(np.add(report.parameters, shift)),
            )
            for index, report in self._reports.items()
            if index not in lost
        }
        return moma_ros.Result(self.scenario, Snapshot(reports), self._assess(Snapshot(reports)))

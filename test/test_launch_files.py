import sys

import pytest
from live import near, wait_until
from meeting import optimum, team

from moma_ros.scenario.shipped import config_folder

# Not `launch`: from the repository's root, the folder of that name would pass for it.
pytest.importorskip("launch_ros", reason="launch_ros is not installed; it is not on PyPI")

FILES = config_folder().parent / "launch"
ROS2 = "import sys; from ros2cli.cli import main; sys.exit(main())"


@pytest.fixture
def launch(start):
    return lambda name, *arguments: start(
        command=[sys.executable, "-c", ROS2, "launch", FILES / f"{name}.launch.py", *arguments]
    )


def test_a_scenario_runs_to_its_end_and_saves_its_result(launch, saved, tmp_path):
    path = saved(team(), "my team's.yaml")
    run = launch("scenario", f"scenario:={path}", "iterations:=30", "processes:=2", "out:=result")
    assert run.status() == 0
    assert run.out.count("process has finished cleanly") == 3
    assert '"iterations": 30' in (tmp_path / "result/summary.json").read_text()


def test_agents_called_no_and_on_join_a_monitor(launch, saved, probe):
    from moma_ros.msg import TeamStatus

    document = team("ab")
    document["agents"] = dict(zip(("no", "on"), document["agents"].values(), strict=True))
    shared = [f"scenario:={saved(document)}", "namespace:=red"]
    runs = [launch("agent", *shared, f"name:={name}") for name in ("no", "on")]
    runs.append(launch("monitor", *shared))
    statuses = probe.listen(TeamStatus, "/red/moma/status")
    probe.latest(statuses, lambda status: near(status.decision, optimum(document)))
    children = [child for run in runs for child in run.children()]
    for run in reversed(runs):
        run.ctrl_c()
    assert [run.status() for run in runs] == [0, 0, 0]
    wait_until(lambda: not any(child.is_running() for child in children))


def test_bad_input_starts_no_node(launch):
    run = launch("agent", "scenario:=rendezvous", "name:=scuot")
    assert run.status() != 0
    assert "did you mean 'scout'" in run.out + run.err
    assert "process started" not in run.out


def test_divergence_fails_the_launch(launch):
    run = launch("scenario", "scenario:=two_quadratics", "step_size:=3")
    assert run.status() != 0
    assert "lower step_size" in run.out + run.err


@pytest.mark.parametrize("name", ["scenario", "agent", "monitor"])
def test_every_argument_is_described(launch, name):
    run = launch(name, "--show-args")
    assert run.status() == 0
    assert "'scenario'" in run.out
    assert "no description given" not in run.out

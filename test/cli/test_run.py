import json
import os
import signal
import subprocess
import sys

import pytest
from live import gone, near, wait_until
from meeting import optimum, team

from moma_ros.plan import environment


def under_way(start, tmp_path, *arguments, **env):
    run = start("run", *arguments, "--out=result", **env)
    history = tmp_path / "result/history.csv"
    wait_until(lambda: history.exists() and len(history.read_text().splitlines()) > 3)
    return run


def test_the_demo_prints_the_meeting_point_the_gap_and_the_bound(start):
    run = start("run", "rendezvous", "--iterations=300", "--law=paper")
    assert run.status() == 0
    rows = dict(line.split(maxsplit=1) for line in run.out.splitlines())
    assert rows["decision"].startswith("x = 4.")
    assert 0 <= float(rows["gap"]) < 0.1
    assert rows["bound"].startswith("10^")
    assert "5 agents in 5 processes" in run.err


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_no_process_and_keeps_the_result(start, saved, tmp_path, number):
    run = under_way(start, tmp_path, saved(team("ab", iterations=10**9)), "--json")
    children = run.children()
    assert len(children) == 2
    run.ctrl_c() if number == signal.SIGINT else run.process.terminate()
    assert run.status() == 130
    assert gone(children)
    assert json.loads(run.out)["iterations"] > 0
    assert json.loads((tmp_path / "result/summary.json").read_text())["outcome"] == "interrupted"


def test_ctrl_c_while_the_agents_start_is_clean(start, saved):
    run = start("run", saved(team()))
    children = wait_until(run.children)
    run.ctrl_c()
    assert run.status() == 130
    assert gone(children)


def test_agents_that_are_never_idle_do_not_outlive_a_killed_run(start, saved, tmp_path):
    run = under_way(start, tmp_path, saved(team(rate=0)), "--processes=1")
    children = run.children()
    run.process.kill()
    run.process.wait()
    try:
        wait_until(lambda: gone(children))
    finally:
        if not gone(children):
            children[0].kill()


@pytest.mark.parametrize("executor", ["events", "ordinary"])
def test_agents_that_are_never_idle_heed_ctrl_c(start, probe, saved, executor):
    from moma_ros.msg import AgentReport

    agents = start("agent", saved(team(rate=0)), *"abc", "--json", MOMA_ROS_EXECUTOR=executor)
    probe.latest(probe.listen(AgentReport, "/a/report"), lambda report: report.round > 100)
    agents.ctrl_c()
    assert agents.json()["iterations"] > 100


def kill_agent(run, name):
    next(child for child in run.children() if name in child.cmdline()).kill()


def test_a_killed_agent_ends_a_lock_step_run(start, saved, tmp_path):
    run = under_way(start, tmp_path, saved(team()), "--json")
    kill_agent(run, "c")
    assert run.status() == 1
    assert "the process of c was killed" in run.err
    assert run.out == ""


def test_an_async_run_ends_with_its_survivors(start, saved, tmp_path):
    document = team(mode="async", iterations=1000)
    run = under_way(start, tmp_path, saved(document), "--json")
    wait_until(lambda: "/c" in (tmp_path / "result/agents.csv").read_text())
    kill_agent(run, "c")
    assert run.json()["lost"] == ["c"]
    assert near(run.json()["x"], optimum(document, "ab"))


def test_divergence_ends_with_advice_and_no_result(start, saved):
    run = start("run", saved(team("ab", law="paper", step_size=5, rate=0)), "--json")
    assert run.status() == 1
    assert "lower step_size" in run.err.splitlines()[-1]
    assert run.out == ""


def test_what_users_code_prints_stays_out_of_the_json(start, saved, tmp_path):
    (tmp_path / "loud.py").write_text("print('hello')\ncost = lambda x, px, py: x @ x\n")
    document = team("ab", iterations=5)
    document["agents"]["a"]["objective"] = "loud:cost"
    run = start("run", saved(document), "--json")
    assert run.json()["iterations"] == 5
    assert "hello" in run.err


def test_runs_keep_to_a_domain_each(start, saved, monkeypatch):
    monkeypatch.delenv("ROS_DOMAIN_ID")
    path, settings = saved(team("ab")), []
    runs = [start("run", path) for _ in range(2)]
    for run in runs:
        wait_until(lambda run=run: len(run.children()) == 2)
        wait_until(lambda run=run: "--free-domain" in run.children()[0].cmdline())
        settings.append(run.children()[0].environ())
    assert len({"0", *(env["ROS_DOMAIN_ID"] for env in settings)}) == 3


@pytest.mark.parametrize(
    ("arguments", "hint"),
    [
        (["run", "rendezvous", "--processes=0"], "give 1 or more"),
        (["run", "rendezvous", "--domain=999"], "from 0 to 232"),
        (["monitor", "rendezvous", "--views=/dev/null/views"], "give --views a folder"),
        (["run", "rendezvous", "--namespace=team-1"], "try 'team_1'"),
        (["agent", "rendezvous", "scuot"], "did you mean 'scout'"),
        (["agent", "rendezvous", "scout", "scout"], "named twice"),
        (["simulate", "rendezvous", "--ros-args"], "means nothing"),
    ],
)
def test_bad_arguments_are_refused_before_any_node_starts(moma, arguments, hint):
    outcome = moma(*arguments)
    assert outcome.status == 2
    assert hint in outcome.err


def test_without_ros_simulate_works_and_run_says_what_is_missing():
    script = "import sys; sys.modules['rclpy'] = None; import moma_ros.__main__"
    simulate, run = (
        subprocess.run(
            [sys.executable, "-c", script, command, "rendezvous"],
            capture_output=True,
            text=True,
            env=os.environ | environment(),
            check=False,
        )
        for command in ("simulate", "run")
    )
    assert (simulate.returncode, run.returncode) == (0, 1)
    assert "needs ROS 2, and rclpy cannot be imported" in run.stderr

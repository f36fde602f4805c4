"""Each file is checked in a process of its own, under a cap on memory and processor time."""

import os
import resource
import subprocess
import sys
from pathlib import Path

import pytest
from small_team import TEXT

import moma_ros
from moma_ros import limits

MEMORY, SECONDS = 1 << 30, 30


def check(path):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
        resource.setrlimit(resource.RLIMIT_CPU, (SECONDS, SECONDS))

    return subprocess.run(
        [sys.executable, "-m", "moma_ros", "check", str(path)],
        cwd=Path(moma_ros.__file__).parents[1],
        env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
        preexec_fn=cap,
        capture_output=True,
        text=True,
    )


def team(agents, variables, entry="objective: x1^2", topology="ring", more=""):
    return (
        f"variables: {variables}\nalgorithm: {{law: paper, step_size: 1e-3}}\n"
        f"topology: {topology}\n{more}\nagents:\n"
        + "".join(f"  a{k}: {{{entry}}}\n" for k in range(agents))
    )


def objective(text):
    return TEXT.replace("(x - px)^2 + y^2", text)


def bowl(variables):
    return " + ".join(f"(x{k + 1} - {k})^2" for k in range(variables))


def repeated(item, count):
    return f"[{', '.join([item] * count)}]"


PAST = {
    "values, counting aliases": lambda: (
        "k0: &k0 a\n"
        + "".join(f"k{k + 1}: &k{k + 1} {repeated(f'*k{k}', 10)}\n" for k in range(20))
    ),
    "10,000,000 values": lambda: "a: " + "[" + "1," * limits.YAML_VALUES + "1]",
    "32 levels": lambda: "a: " + "[" * 1_000_000,
    "32 levels; flatten": lambda: (
        "k0: &k0 a\n" + "".join(f"k{k + 1}: &k{k + 1} [*k{k}]\n" for k in range(5000))
    ),
    "10,001 agents": lambda: team(limits.AGENTS + 1, 1),
    "1,000,000,000,000 variables": lambda: team(2, "1e12"),
    "agents times variables": lambda: team(2000, 10_000),
    "edges": lambda: team(2000, 1, topology="complete"),
    "priorities": lambda: team(6000, 1, "objective: x1, priorities: {others: 1}"),
    "10,000 by 10,000 matrix": lambda: team(1, 10_000, "objective: x1*x2"),
    "each of 2,000 agents": lambda: team(2000, 1000, more="constraints: {linear: x1 <= 1}"),
    "inequalities and balls": lambda: team(
        1000,
        1,
        "objective: x1, constraints: {lower: 0}",
        more=f"constraints: {{linear: {repeated('x1 < 1', 1000)}}}",
    ),
    "constraints times variables": lambda: team(
        1, 2000, more=f"constraints: {{linear: {repeated('x1 < 1', 50_000)}}}"
    ),
    "characters of expressions": lambda: team(
        200, 1, "objective: *f", more=f"templates: &f {'x1+' * 300_000}1"
    ),
    "1,000,000 characters": lambda: objective("x+" * 500_000 + "y"),
    "nested more than 100": lambda: objective("(" * 100_000 + "x" + ")" * 100_000),
    "100 deep": lambda: objective("x*" * 100_000 + "x"),
    "not a number": lambda: TEXT.replace("0.00002", f"1{' ' * 1_000_000}2"),
    "exponent": lambda: objective("x + 9^9^9^9"),
}
WITHIN = {
    "2,000 agents": lambda: team(2000, 10, f"objective: {bowl(10)} + exp(x1)"),
    "1,000 variables": lambda: team(5, 1000, f"objective: {bowl(1000)} + x1*x2 + exp(x3)"),
    "10,000 agents": lambda: team(limits.AGENTS, 1, more="constraints: {linear: x1 >= 1}"),
    "10,000 variables": lambda: team(2, limits.VARIABLES, f"objective: {bowl(10_000)}"),
    "1 variable": lambda: team(1, 1, f"objective: x1^2 + {'sin(' * 98}x1{')' * 98}"),
}


@pytest.mark.parametrize("words", PAST)
def test_past_a_limit_is_refused(words, tmp_path):
    path = tmp_path / "team.yaml"
    path.write_text(PAST[words]())
    done = check(path)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1), done.stderr
    assert done.stderr.startswith(f"moma: {path}") and words in done.stderr


def test_a_huge_file_is_not_read(tmp_path):
    with (tmp_path / "team.yaml").open("wb") as file:
        file.truncate(4 * MEMORY)
    done = check(tmp_path / "team.yaml")
    assert done.returncode == 2 and "the limit of 64 MiB" in done.stderr


@pytest.mark.parametrize("words", WITHIN)
def test_within_the_limits_is_checked(words, tmp_path):
    (tmp_path / "team.yaml").write_text(WITHIN[words]())
    done = check(tmp_path / "team.yaml")
    assert (done.returncode, done.stderr) == (0, "")
    assert words in done.stdout and "none that is finite" not in done.stdout

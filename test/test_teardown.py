import os
import signal
import subprocess
import sys

import pytest

from moma_ros.plan import environment

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the guard is for Linux")


def run(job, status, after=""):
    script = (
        "import ctypes, time; from moma_ros import teardown; print('the result')\n"
        f"teardown.defer(lambda: {job}); teardown.finish({status}, patience=1)\n{after}"
    )
    env = os.environ | environment() | {"PYTHONUNBUFFERED": ""}
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, env=env)
    return done.returncode, done.stdout


@pytest.mark.parametrize("status", [0, 130])
def test_a_job_that_is_stuck_holding_the_lock_costs_neither_output_nor_status(status):
    stuck = "ctypes.PyDLL(None).sleep(60)"
    assert run(stuck, status, after="print('too late')") == (status, "the result\n")


def test_a_job_that_returns_leaves_no_timer_behind():
    after = "time.sleep(1.5); print('alive')"
    assert run("print('left')", 3, after) == (0, "the result\nleft\nalive\n")


def test_a_job_that_crashes_costs_neither_output_nor_status():
    assert run("ctypes.string_at(8)", 1, after="print('too late')") == (1, "the result\n")


def test_a_crash_after_the_jobs_is_not_hidden():
    assert run("None", 1, after="ctypes.string_at(8)")[0] == -signal.SIGSEGV

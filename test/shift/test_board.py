"""The board in the team's record, with no robots."""

import pytest
from shifts import team, worker

from moma_ros import InputError, limits
from moma_ros.record import task_changes
from moma_ros.record.codec import durable_from, to_text
from moma_ros.record.model import first_record
from moma_ros.record.replica import Durable
from moma_ros.record.votes import Votes
from moma_ros.work.board import REMEMBERED
from moma_ros.work.task import DONE, FAILED, STARTED, Task

LINEN = Task("linen", ("stores", (4.0, 7.0)), 5.0, 2.0, ("lift",))


@pytest.fixture
def record():
    return first_record(team([worker(0, 0)], [], parameters={"stores": [1, 2]}))


def added(record, *tasks, clock=1.0):
    for task in tasks:
        record = record.after(task_changes.add(task, clock, record))
    return record


def reported(record, name, **fields):
    return record.after(task_changes.update([record.board.find(name)._replace(**fields)], record))


def done(record, name):
    return reported(record, name, state=DONE, robot="r0", stops_done=2)


def test_the_same_task_twice_is_one_task_also_once_it_is_done(record):
    record = added(record, LINEN, LINEN)
    assert [task.name for task in record.board.open] == ["linen"]
    board = added(done(record, "linen"), LINEN, clock=9.0).board
    assert not board.open and board.counts == {DONE: 1}


def test_another_task_of_the_same_name_is_refused_while_the_first_is_open(record):
    with pytest.raises(InputError, match="another task is called 'linen'"):
        added(record, LINEN, LINEN._replace(work=6.0))


def test_a_late_report_of_a_failed_task_does_not_touch_its_second_posting(record):
    record = reported(added(record, LINEN), "linen", state=STARTED, robot="r0", is_at_stop=True)
    first = record.board.find("linen")
    record = added(reported(record, "linen", state=FAILED), LINEN)
    with pytest.raises(InputError, match="moved on"):
        task_changes.update([first._replace(state=DONE, stops_done=2)], record)


def test_a_task_that_one_robot_has_started_is_not_started_by_another(record):
    record = reported(added(record, LINEN), "linen", state=STARTED, robot="r0", is_at_stop=True)
    with pytest.raises(InputError, match="moved on"):
        reported(record, "linen", robot="r1", stops_done=1)


def test_a_full_board_refuses_more_until_a_task_has_ended(record):
    tasks = [LINEN._replace(name=f"t{number}") for number in range(limits.OPEN_TASKS)]
    record = record._replace(board=record.board.after(tasks, {}))
    with pytest.raises(InputError, match="the board is full, with 1,000 tasks"):
        added(record, LINEN)
    assert added(done(record, "t7"), LINEN).board.find("linen")


def test_the_record_does_not_grow_with_finished_tasks_and_keeps_a_failure(record):
    record = reported(added(record, LINEN), "linen", state=FAILED)
    sizes = []
    for number in range(100, 100 + 4 * REMEMBERED):
        record = done(added(record, LINEN._replace(name=f"t{number}")), f"t{number}")
        sizes.append(len(to_text(record)))
    assert max(sizes) < 1.02 * sizes[2 * REMEMBERED]
    assert record.board.counts == {DONE: 4 * REMEMBERED, FAILED: 1} and record.board.find("linen")


def test_the_board_survives_its_text(record):
    record = done(added(record, LINEN, LINEN._replace(name='"=caf\xe9\\')), "linen")
    assert durable_from(to_text(Durable(record, Votes(), 0, True))).record.board == record.board


def test_cancelling_names_the_nearest_task_and_spares_one_that_is_done(record):
    record = added(record, LINEN)
    with pytest.raises(InputError, match=r"no task called 'linnen'.*linen"):
        task_changes.cancel("linnen", 2.0, record)
    with pytest.raises(InputError, match="has ended already: it is done"):
        task_changes.cancel("linen", 2.0, done(record, "linen"))

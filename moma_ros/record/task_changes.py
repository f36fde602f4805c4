"""The changes of the board. Each is checked against the record that it would follow."""

from collections import Counter
from collections.abc import Iterable, Sequence

from moma_ros import limits
from moma_ros.errors import InputError, quote, suggest
from moma_ros.record.record import Change, Record
from moma_ros.work.board import Board
from moma_ros.work.settings import TASK_SLOTS
from moma_ros.work.task import CANCELLED, DONE, OPEN, WAITING, Task


def add(task: Task, clock: float, record: Record) -> Change:
    """The same task a second time changes nothing, unless the first failed or was cancelled."""
    board = record.board
    known = board.find(task.name)
    if known and known.state in (*OPEN, DONE):
        if known.order == task.order:
            return Change("tasks")
        if known.state != DONE:
            raise InputError(
                f"another task is called {quote(task.name)}; choose another name, or cancel it"
            )
    if len(board.open) >= limits.OPEN_TASKS:
        raise InputError(
            f"the board is full, with {limits.OPEN_TASKS:,} tasks; add this when some are done"
        )
    # Later than any task of the same name, whatever this machine's clock says.
    posted = max(clock, known.posted + 0.01 if known else 0.0)
    return Change("tasks", tasks=_in_slots([task._replace(posted=posted)], record))


def add_listed(digest: str, tasks: Sequence[Task], clock: float, record: Record) -> Change:
    """The next of a file's `tasks`, as far as they have come up and the board has room."""
    board = record.board
    due = due_tasks(digest, tasks, clock, board)
    if not due:
        raise InputError("another agent has posted them")
    known = {task.name for task in (*board.open, *board.ended)}
    new = _in_slots([task for task in due if task.name not in known], record)
    return Change("tasks", tasks=new, listed={digest: board.listed.get(digest, 0) + len(due)})


def due_tasks(digest: str, tasks: Sequence[Task], clock: float, board: Board) -> list[Task]:
    first = board.listed.get(digest, 0)
    room = min(limits.TASKS_AT_ONCE, limits.OPEN_TASKS - len(board.open))
    return [task for task in tasks[first : first + room] if task.posted <= clock]


def cancel(name: str, clock: float, record: Record) -> Change:
    board = record.board
    task = board.find(name)
    if task is None:
        hint = suggest(name, [each.name for each in board.open]) if board.open else "it is empty"
        raise InputError(f"the board has no task called {quote(name)}; {hint}")
    if task.state == CANCELLED:
        return Change("tasks")
    if task.state not in OPEN:
        raise InputError(f"{quote(name)} has ended already: it is {task.state}")
    return Change("tasks", tasks=(task.stopped(CANCELLED, "", clock),))


def is_news(report: Task, board: Board) -> bool:
    """Whether a robot's report of its own task takes the board further."""
    known = board.find(report.name)
    if not known or known.posting != report.posting or known.state not in OPEN:
        return False
    is_own = known.state == WAITING or known.robot == report.robot
    return is_own and report.progress > known.progress


def update(reports: Iterable[Task], record: Record) -> Change:
    """Of two reports of one task, the first counts."""
    by_name: dict[str, Task] = {}
    for report in reports:
        if is_news(report, record.board):
            by_name.setdefault(report.name, report)
    news = tuple(by_name.values())
    if not news:
        raise InputError("the board has moved on")
    return Change("tasks", tasks=news)


def _in_slots(tasks: Sequence[Task], record: Record) -> tuple[Task, ...]:
    """Each gets the slot that the fewest share, and of those the next in turn."""
    board = record.board
    loads = Counter(task.slot for task in board.open)
    last = board.open[-1].slot if board.open else record.version
    placed = []
    for task in tasks:
        in_turn = ((last + step) % TASK_SLOTS for step in range(1, TASK_SLOTS + 1))
        last = min(in_turn, key=loads.__getitem__)
        loads[last] += 1
        placed.append(task._replace(slot=last))
    return tuple(placed)

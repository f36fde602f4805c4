"""What Nav2 says of a goal: its id, and the cause of an abort."""

import os
import uuid
from types import SimpleNamespace

import pytest
from action_msgs.msg import GoalStatus, GoalStatusArray
from geometry_msgs.msg import PoseStamped
from robots import needs_nav2
from stand_ins import LATCHED, Nav2
from unique_identifier_msgs.msg import UUID

from moma_ros.nodes.robot.goal_status import GoalTracker
from moma_ros.nodes.robot.nav2_errors import abort_cause
from moma_ros.nodes.robot.navigation import NavigateToPoseClient


@pytest.fixture
def humble_ids(monkeypatch):
    """Ids that share their first byte, and compare as rosidl_python 0.14 generates it."""
    monkeypatch.setattr(UUID, "__eq__", lambda self, other: other and any(self.uuid == other.uuid))
    monkeypatch.setattr(uuid, "uuid4", lambda: uuid.UUID(bytes=b"\7" + os.urandom(15)))


def test_a_status_counts_only_for_its_own_goal(probe, humble_ids):
    ours, theirs = uuid.uuid4().bytes, uuid.uuid4().bytes
    tracker = GoalTracker(probe.node, "/navigate_to_pose")
    tracker.expect(ours)
    server = probe.node.create_publisher(
        GoalStatusArray, "/navigate_to_pose/_action/status", LATCHED
    )

    def tell(statuses):
        goals = [GoalStatus(status=status) for status in statuses.values()]
        for goal, goal_id in zip(goals, statuses, strict=True):
            goal.goal_info.goal_id.uuid = list(goal_id)
        server.publish(GoalStatusArray(status_list=goals))

    tell({theirs: GoalStatus.STATUS_ABORTED, ours: GoalStatus.STATUS_EXECUTING})
    probe.until(tracker.is_active)
    assert not tracker.is_aborted()
    tell({theirs: GoalStatus.STATUS_EXECUTING, ours: GoalStatus.STATUS_ABORTED})
    probe.until(tracker.is_aborted)
    assert not tracker.is_active()


@needs_nav2
def test_a_preempted_goal_is_not_taken_for_its_successor(probe, humble_ids):
    nav2 = Nav2(probe.robot("a"), 5, 0, speed=0)
    navigator = NavigateToPoseClient(probe.node, "/a/navigate_to_pose", patience=5)
    goal = PoseStamped()
    goal.header.frame_id = "map"
    probe.until(navigator.listeners)
    for count in range(1, 6):
        navigator.send(goal)
        probe.until(
            lambda count=count: len(nav2.asked) == count and len(nav2.outcomes) == count - 1
        )
        assert not navigator.trouble()
    navigator.cancel()
    probe.until(lambda: nav2.outcomes[-1] == "canceled", patience=10)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({}, "its log has the cause"),  # Humble
        ({"error_code": 105}, "failed to make progress, error 105 of its controller"),  # Iron
        ({"error_code": 208, "error_msg": ""}, "no valid path, error 208 of its planner"),
        ({"error_code": 0, "error_msg": ""}, "its log has the cause"),
        ({"error_code": 714}, "collision ahead, error 714 of its back-up"),
        ({"error_code": 723}, "collision ahead, error 723 of its drive on heading"),
        (
            {"error_code": 9002, "error_msg": "no pose"},
            "a transform is missing, error 9002 of its navigator: no pose",
        ),
        ({"error_code": 12345, "error_msg": "the door is shut"}, "error 12345: the door is shut"),
    ],
)
def test_an_abort_has_a_cause_on_every_distribution(fields, cause):
    assert abort_cause(SimpleNamespace(**fields)) == cause


@needs_nav2
def test_the_causes_fit_the_installed_constants():
    from nav2_msgs import action

    actions = (
        action.NavigateToPose,
        action.ComputePathToPose,
        action.ComputePathThroughPoses,
        action.FollowPath,
        action.Spin,
        action.BackUp,
        action.DriveOnHeading,
        action.Wait,
    )
    codes = [
        (name, code)
        for kind in actions
        for name, code in vars(kind.Result).items()
        if name.isupper() and isinstance(code, int) and code
    ]
    if not hasattr(action.NavigateToPose.Result, "error_code"):
        pytest.skip("Humble has no error codes")
    assert ("NO_VALID_PATH", 208) in codes
    for name, code in codes:
        words = name.lower().replace("tf_error", "transform").split("_")
        cause = abort_cause(action.NavigateToPose.Result(error_code=code))
        assert all(word[:4] in cause for word in words), (name, cause)

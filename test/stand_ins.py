"""Robots that behave as upstream's source says the real ones do. They share no code with ours.

As a process, for launch files to start: python stand_ins.py X Y --ros-args -r __ns:=/tb1
"""

import math
import sys
import time
import uuid
from importlib.util import find_spec

import rclpy
from action_msgs.msg import GoalStatus, GoalStatusArray
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, TransformStamped, Twist
from lifecycle_msgs.msg import State
from lifecycle_msgs.srv import GetState
from rclpy.duration import Duration
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.task import Future

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
TICK = 0.05
STATUSES = {"abort": GoalStatus.STATUS_ABORTED, "succeed": GoalStatus.STATUS_SUCCEEDED}


def turn(quaternion, yaw):
    quaternion.z, quaternion.w = math.sin(yaw / 2), math.cos(yaw / 2)


def yaw_of(quaternion):
    return 2 * math.atan2(quaternion.z, quaternion.w)


def angle(a, b):
    return math.remainder(a - b, math.tau)


class Amcl:
    """nav2_amcl: the pose is latched, and is renewed only after 0.25 m or 0.2 rad of motion."""

    def __init__(self, node, x, y, yaw=0.0, frame="map"):
        self.node = node
        self.frame = frame
        self.poses = node.create_publisher(PoseWithCovarianceStamped, "amcl_pose", LATCHED)
        self.relocalise(x, y, yaw)

    def relocalise(self, x, y, yaw=0.0):
        self.x, self.y, self.yaw = self.told = float(x), float(y), yaw
        message = PoseWithCovarianceStamped()
        message.header.frame_id = self.frame
        message.header.stamp = self.node.get_clock().now().to_msg()
        message.pose.pose.position.x, message.pose.pose.position.y = self.x, self.y
        turn(message.pose.pose.orientation, yaw)
        self.poses.publish(message)

    def move(self, metres, radians):
        self.yaw += radians
        self.x += metres * math.cos(self.yaw)
        self.y += metres * math.sin(self.yaw)
        x, y, yaw = self.told
        if max(abs(self.x - x), abs(self.y - y)) > 0.25 or abs(angle(self.yaw, yaw)) > 0.2:
            self.relocalise(self.x, self.y, self.yaw)


class Base:
    """A differential base under AMCL, which stops when commands do."""

    def __init__(self, node, x, y):
        self.amcl = Amcl(node, x, y)
        self.commands = []
        self.has_lidar = True
        self._commanded_at = 0.0
        node.create_subscription(Twist, "cmd_vel", self._on_command, 10)
        node.create_timer(TICK, self._tick)

    def _on_command(self, twist):
        self.commands.append(twist)
        self._commanded_at = time.monotonic()

    def _tick(self):
        if self.has_lidar and time.monotonic() - self._commanded_at < 0.5:
            twist = self.commands[-1]
            self.amcl.move(twist.linear.x * TICK, twist.angular.z * TICK)


class Nav2:
    """nav2_bt_navigator and the default goal checker, over AMCL.

    It listens once it is configured, and rejects goals until it is `active`. A new goal preempts
    the last, which is aborted. It also aborts a goal in a frame that it does not know, and any
    while it is `blocked`. It stops within 0.25 m, and then turns to within 0.25 rad.

    It hands a goal from the topic to its own action. Without nav2_msgs, all that there is of that
    action is its status topic. It tells its lifecycle state.
    """

    def __init__(self, node, x, y, frame="map", configured=True, active=True, speed=1.0):
        self.node = node
        self.amcl = Amcl(node, x, y, frame=frame)
        self.speed = speed
        self.active = active
        self.blocked = False
        self.asked = []
        self.outcomes = []
        self.turned_at_goal = 0.0
        self.goal = self._handle = self._ended = None
        self._is_configured = False
        self._statuses = []
        node.create_timer(TICK, self._tick)
        node.create_service(GetState, "~/get_state", self._tell_state)
        if configured:
            self.configure()

    @property
    def place(self):
        return self.amcl.x, self.amcl.y

    def configure(self):
        self._is_configured = True
        self.node.create_subscription(PoseStamped, "goal_pose", self._on_goal_pose, 10)
        if find_spec("nav2_msgs"):
            from nav2_msgs.action import NavigateToPose
            from rclpy.action import ActionClient, ActionServer, CancelResponse, GoalResponse

            def judge(goal):
                self.asked.append(goal.pose)
                return GoalResponse.ACCEPT if self.active else GoalResponse.REJECT

            self._action = NavigateToPose
            self._client = ActionClient(self.node, NavigateToPose, "navigate_to_pose")
            self.server = ActionServer(
                self.node,
                NavigateToPose,
                "navigate_to_pose",
                self._execute,
                goal_callback=judge,
                cancel_callback=lambda handle: CancelResponse.ACCEPT,
            )
        else:
            self._client = None
            topic = "navigate_to_pose/_action/status"
            self._status_topic = self.node.create_publisher(GoalStatusArray, topic, LATCHED)

    def _tell_state(self, request, response):
        label = "active" if self.active else "inactive"
        label = label if self._is_configured else "unconfigured"
        number = getattr(State, f"PRIMARY_STATE_{label.upper()}")
        response.current_state = State(id=number, label=label)
        return response

    def _on_goal_pose(self, pose):
        if self._client:
            self._client.send_goal_async(self._action.Goal(pose=pose))
            return
        self.asked.append(pose)
        if self.active:
            self._begin(pose)
            self._statuses.append(GoalStatus())
            self._statuses[-1].goal_info.goal_id.uuid = list(uuid.uuid4().bytes)
            self._tell_status(GoalStatus.STATUS_EXECUTING)

    def _tell_status(self, status):
        self._statuses[-1].status = status
        self._status_topic.publish(GoalStatusArray(status_list=self._statuses))

    def _begin(self, pose, handle=None):
        if self.goal:
            self._end("abort")
        self.goal, self._handle, self._ended = pose, handle, Future(executor=self.node.executor)
        return self._ended

    def _end(self, outcome):
        self.outcomes.append(outcome)
        self.goal = None
        self._ended.set_result(outcome)
        if not self._client:
            self._tell_status(STATUSES[outcome])

    async def _execute(self, handle):
        outcome = await self._begin(handle.request.pose, handle)
        getattr(handle, outcome)()
        return self._action.Result(error_code=208 * self.blocked)  # NO_VALID_PATH.

    def _tick(self):
        if not self.goal:
            return
        amcl = self.amcl
        goal = self.goal.pose
        dx, dy = goal.position.x - amcl.x, goal.position.y - amcl.y
        if self._handle and self._handle.is_cancel_requested:
            self._end("canceled")
        elif self.blocked or self.goal.header.frame_id != amcl.frame:
            self._end("abort")
        elif math.hypot(dx, dy) > 0.25:
            amcl.move(self.speed * TICK, angle(math.atan2(dy, dx), amcl.yaw))
        elif abs(error := angle(yaw_of(goal.orientation), amcl.yaw)) > 0.25:
            self.turned_at_goal += 0.1
            amcl.move(0.0, math.copysign(0.1, error))
        else:
            self._end("succeed")


class TransformTree:
    """AMCL dates map to odom a second ahead. The base's own link is static, and latched."""

    def __init__(self, node, topic, x, y, prefix=""):
        from tf2_msgs.msg import TFMessage

        self.node = node
        self.prefix = prefix
        self.x = float(x)
        self.y = float(y)
        self.is_localised = True
        self.clock_error = 0
        self._message = TFMessage
        self.odom_at = 1.0, 0.0
        self._moving = node.create_publisher(TFMessage, topic, 100)
        self._static = node.create_publisher(TFMessage, f"{topic}_static", LATCHED)
        link = self._link(f"{prefix}base_footprint", f"{prefix}base_link", 0.0, 0.0)
        self._static.publish(TFMessage(transforms=[link]))
        node.create_timer(TICK, self._tick)

    def _link(self, parent, child, x, y, ahead=0):
        link = TransformStamped(child_frame_id=child)
        stamp = self.node.get_clock().now() + Duration(seconds=self.clock_error + ahead)
        link.header.frame_id, link.header.stamp = parent, stamp.to_msg()
        link.transform.translation.x, link.transform.translation.y = x, y
        return link

    def _tick(self):
        odom = f"{self.prefix}odom"
        dx, dy = self.odom_at
        links = [self._link(odom, f"{self.prefix}base_footprint", self.x - dx, self.y - dy)]
        if self.is_localised:
            links.append(self._link("map", odom, dx, dy, ahead=1))
        self._moving.publish(self._message(transforms=links))


if __name__ == "__main__":
    rclpy.init()
    robot = rclpy.create_node("nav2")
    nav2 = Nav2(robot, *map(float, sys.argv[1:3]), speed=0.5)
    truth = robot.create_publisher(PoseStamped, "ground_truth", 10)

    def tell():
        message = PoseStamped()
        message.pose.position.x, message.pose.position.y = nav2.place
        truth.publish(message)

    robot.create_timer(TICK, tell)
    try:
        rclpy.spin(robot)
    except (KeyboardInterrupt, rclpy.executors.ExternalShutdownException):
        sys.exit(0)

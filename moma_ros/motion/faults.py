"""What a robot says when it does not do what it was told.

Where the poses cannot tell two causes apart, the text names both.
"""

NOT_DRIVING = (
    "it was driven, and its pose did not follow its commands, so either the pose is frozen or the "
    "base is blocked, as by an obstacle, a stop button, or a mux that prefers another input"
)
NOT_TURNING = (
    "it was told to turn, and its heading did not follow its commands, so either the base does not "
    "turn on the spot, as a car cannot, or the pose has a constant heading, or the pose is frozen, "
    "or the base is blocked"
)
HARDLY_TURNING = (
    "the base does not turn as fast as it is told, so it may be a car, which cmd_vel cannot steer; "
    "send `goal` to Nav2, or lower max_turn_rate"
)
WRONG_HEADING = (
    "its heading does not fit its motion, so check which way the pose's frame faces on the robot, "
    "and that the pose has a heading at all"
)
TOO_FAST = (
    "it moves much faster than it is told, so check the base's wheel radius, or set use_sim_time "
    "for a simulator"
)


def stopped(cause: str) -> str:
    return (
        f"the robot gets no closer, since it has been stopped: {cause}; when that is mended, move "
        "the robot a little by hand or by teleop, and it goes on"
    )


def dead_band(speed: float) -> str:
    return (
        f"the base does not move at {speed:.2f} m/s, so it seems to have a dead band; set "
        "min_speed under cmd_vel to the least speed that it follows. If it does move, its pose is "
        "frozen"
    )


def late(delay: float, speed: float) -> str:
    return (
        f"its pose is late by about {delay:.1f} s, so it drives at {speed:.2g} m/s at most; "
        "look for a long queue, a slow link, a base that is slow to respond, or a sensor whose "
        "clock is behind the agent's"
    )

# A vote that a robot has fallen silent, with the last that anybody is known to have heard of it.

uint32 robot
float64 stamp       # Of its last TrafficPlan.
float64[] claim     # From the same.
uint32[] witnesses  # To whom that was promised. Empty once one of them has confirmed it.

# What a robot tells those near it ten times a second, on NAME/traffic. Every tenth goes to the whole
# team instead, on moma/beacon. Places are in the team's frame; docs/traffic.md has the protocol.

uint8 WANTED=1     # The sender asks that robot to listen to it.
uint8 LISTENING=2  # The sender gets that robot's NAME/traffic.
uint8 PROMISED=4   # The sender stays in `claim` until that robot echoes a later stamp, or for 5 s.

uint64 scenario    # Fingerprint of the robots' sizes and limits.
uint32 sender      # Robots are numbered in the scenario's order, counting those that have a pose.
float64 born       # The first stamp since it started, so that a restart shows.
float64 stamp      # Seconds on a clock of the sender's own, which need match no other.
bool is_beacon

float64 radius
float64 priority   # Its share of the team's priorities.
float64[] goal     # x and y; empty while it is held.
float64[] plan     # x and y in turn: where it is, then every 0.3 s. Only the first while it stands.
float64[] claim    # How far its body may reach along 32 directions, anticlockwise from the x axis.

uint32[] peers     # The robots that the next two speak of.
float64[] echoes   # The latest stamp that it has had from each.
uint8[] ties       # A sum of the constants above.

TrafficLoss[] lost # In a beacon all that have fallen silent, and otherwise those among `peers`.

# What an agent tells observers, on NAME/report, a few times a second. No agent reads it.

std_msgs/Header header  # By the clock of its own node, in the team's frame.
string name
uint64 scenario
uint64 incarnation
uint64 round
uint8 phase            # As in AgentState.
bool settled

float64[] priorities   # Its estimate of the team's mean priorities.
float64[] decision
float64[] average      # Of its decisions in rounds 1 to round.
float64[] preference   # Its own priorities.
float64[] parameters   # Of its objective, in the scenario's order.
float64 gradient_norm  # The largest that it has seen.
bool changed           # Its preference or parameters have changed since round 0.
string[] heard         # The neighbours that it hears now.
float64[] position     # Its robot's x and y in the team's frame; empty when unknown.
float64 heading        # Its robot's yaw there; NaN when unknown.
float64[] goal         # The x and y to which its robot is being sent; empty while it is held.
float64 battery        # Its robot's share of a full charge; NaN when unknown.
string failure
string impasse         # Why the team has stopped short of its tolerance; empty if it has not.
string[] troubles      # What is wrong with its robot, and what the team waits for.
float64[] prices       # Its copy of the totals' multipliers, row after row.
string caution         # Why its decision may break a total; empty if it does not.

# What an agent's robot may act on, on NAME/standing, with each report. No agent reads it.

std_msgs/Header header  # By the clock of its own node, in the team's frame.
string name
uint64 incarnation      # As in AgentReport.
float64[] granted       # In the order of its decision. NaN where it waits for a share or a task.
float64 age             # Seconds since that was known to fit the team's parameters; NaN if unknown.

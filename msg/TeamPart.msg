# Agents that hear each other, and none of the rest. The fields are as in TeamStatus.

string[] agents
bool settled
float64[] decision
float64[] optimum  # Empty if there is none.
float64 gap

string[] agents
bool settled
float64[] decision
float64[] optimum
float64 gap

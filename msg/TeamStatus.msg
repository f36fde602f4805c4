# The monitor's view of the team, on moma/status. A figure that does not exist is NaN.

std_msgs/Header header   # By the clock of the monitor, in the team's frame.
uint64 round
string[] agents          # In the order of priorities and objectives.
string[] variables       # In the order of decision and optimum.
string[] missing         # Agents that the monitor does not hear, and leaves out.
bool settled

float64[] priorities     # The mean of the agents' own priorities.
float64[] decision       # The mean of the agents' decisions.
float64[] objectives     # Each agent's objective at that decision.
float64 objective        # Their prioritised sum.
float64 disagreement     # The largest distance from an agent's decision to the mean.

bool has_optimum
float64[] optimum
float64 optimal_objective
float64 gap

float64 log10_bound      # Lemma 5's excess over the optimum at this round.
float64 log10_limit      # Theorem 4's.
float64 gradient_norm    # The L in both.
string note              # Why there is no optimum, or no bound.
string[] warnings        # Why the decision should not be trusted; empty when all is well.

TeamPart[] parts         # Empty unless the team is split. Each part then decides for itself.

string[] totals          # The constraints on sums over the team, in the order of the next two.
float64[] prices         # What one more unit would lower the objective by.
float64[] excesses       # How far each is from being met; 0 when it is.

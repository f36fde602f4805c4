# What an agent tells its neighbours, on NAME/state: one round's priorities and decision.

uint8 RUNNING=0
uint8 FINISHED=1   # It has done its last round.
uint8 LEAVING=2    # It has also seen its neighbours finish.
uint8 FAILED=3

uint64 scenario      # Fingerprint of what the team must have in common.
uint64 incarnation   # Drawn at random on each start, so that a restart shows.
uint64 round
uint64 sequence      # Counts steps, and so orders messages. In lock-step it equals round.
uint64 last_round    # The round at which the team stops; 0 while none is fixed.
uint32 calm          # Rounds since any agent was known to be outside the tolerance.
uint32 ready         # Rounds since any agent was known to lack a neighbour or an input.
uint8 phase
bool settled         # The whole team is within the tolerance.

uint32[] heard       # In async mode, the indices of the neighbours that it hears.
float64[] priorities # One for each agent, in the scenario's order.
float64[] decision
float64[] law_data   # Whatever else the law shares.
string failure       # The cause, when phase is FAILED.
string waiting       # Which agent keeps the team from being ready, and why; empty if none does.

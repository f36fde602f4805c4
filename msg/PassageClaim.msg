# A robot's right of way in a narrow place of the map, on /moma/passages.

uint8 IDLE=0      # It needs none.
uint8 WAITING=1   # Another robot goes first.
uint8 BLOCKED=2   # It is next, and waits for robots to leave its way.
uint8 CLAIMING=3  # It waits for those near to confirm its claim.
uint8 HOLDING=4   # It may drive.

string sender
float64 stamp               # By the sender's own clock, as in TrafficPlan.
float64 clock               # Seconds on a logical clock, which each robot raises to the highest that it hears.
uint8 state
uint64 number               # Of its latest claim.
float64 rank                # From its priority, and that clock's time when it asked. The higher goes first.
string[] yields_to          # The robots in whose way it stands, or for which it has stepped aside.
bool ends_inside            # Its goal is in the narrow place.
float64[] way               # The x and y of each point, through the place and a little beyond.
string[] confirmed          # The robots whose claims it has heard,
uint64[] confirmed_numbers  # and the numbers of those claims.

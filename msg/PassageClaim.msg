# A robot's right of way in a narrow place of the map, on /moma/passages.

uint8 IDLE=0      # It needs none.
uint8 WAITING=1   # Another robot goes first.
uint8 CLAIMING=2  # It waits for those near to confirm its claim.
uint8 HOLDING=3   # It may drive.

string sender
float64 stamp               # By the sender's own clock, as in TrafficPlan.
uint8 state
uint64 number               # Of its latest claim.
float64 rank                # From its priority and its wait. The higher goes first.
bool ends_inside            # Its goal is in the narrow place.
float64[] way               # The x and y of each point, through the place and a little beyond.
string[] confirmed          # The robots whose claims it has heard,
uint64[] confirmed_numbers  # and the numbers of those claims.

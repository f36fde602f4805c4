uint32 robot
float64 stamp
float64[] claim
uint32[] witnesses

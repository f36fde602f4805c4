"""The constants of the exact law and its solvers. "Measured" means on the planted problems, the
power flows, the programs of Maros and Meszaros and the fault schedules in benchmarks/."""

from moma_ros.arrays import EPSILON

# Floating point.
HUGE = 1e140  # Stands for infinity in a message. The sum of its squares stays finite.
TINY = 1e-140  # Its inverse is as large as that.
ROUNDING = 256 * EPSILON  # What a chain of sums and products may lose, relative to its terms.
MARGIN = 10.0  # On an estimated error. At the minimum of x^10, Newton's step is a tenth of the way.
SAME_PRIORITIES = 1e-11  # Their mean rounds by this much as the tree changes, with 1e4 agents.

# ADMM. These decide only the speed, and were measured on lines, rings, stars and grids.
RELAXATION = 0.8  # 0.5 is plain ADMM, and 1 is Peaceman and Rachford's, which need not converge.
PENALTY_GAIN = 2.0  # Of the penalty over the team's mean curvature, before the graph's own factor.
DAMPING = 0.4  # The pull towards the team's mean, over that gain.
PENALTY_SLACK = 2.0  # A penalty within this factor of the ideal stays, so that it stops changing.
PENALTY_STRIDE = 4.0  # The most that it moves at once. To chase a spike would add energy.
FLAT = 1e-9  # Curvature below this share of the usual scale counts as none.
PROXIMAL_WEIGHT = 1e-2  # Of a flat variable's stiffness. It makes the local step unique.
MEASURE_PERIOD = 8  # The least rounds between two measurements, so that the moves mean something.
ADMM_QUERIES = 20  # ADMM pauses in a solve that takes more. Stiff local steps cost most of the CPU.
TUNING_GAIN = 0.4  # The exponent in PDLP's rule (Applegate and others, 2021), which has 0.5.
TUNING_SLACK = 1.3  # A smaller change is not worth the round for which the links then rest.
TUNING_HALF_LIFE = 30  # Revisions after which that gain has halved, so that the tuning ends.
TUNING_RANGE = 1e6
TUNING_RANGE_IF_MOVING = 30.0  # The moves then tell more of the problem than of the penalty.

# ADMM's local problem.
LOCAL_STEPS = 10  # Of Newton's method. The next round carries on from there.
LOCAL_TRIALS = 60  # Along one step: enough to bisect a double.
MODEL_ERROR = 0.01  # A step stands if the Hessian predicts the gradient to this share.
LOCAL_STIFFNESS = 5.0  # Of a term's penalty, in multiples of the proximal term's. Measured.

# Termination by ADMM's residuals.
NOISE_FLOOR = 1e5  # Local solvers and differences may leave this many times ROUNDING.
FLOOR_WINDOW = 40  # Measurements with no progress, before rounding is blamed.
PATIENCE = 250  # The same, before it gives up. A linear program can creep for half as long.
SADDLE_SHIFT = 1e-3  # ADMM starts this far from `initial`, which may be a saddle.

# The method of multipliers (Nocedal and Wright, Numerical Optimization, framework 17.3).
FIRST_STIFFNESS = 10.0  # Of a constraint's penalty, in multiples of the variables'. Measured.
EPIGRAPH_STIFFNESS = 300.0  # Objectives as constraints may be nonconvex, and x would stray.
SLOW_RESIDUAL = 0.01  # A penalty grows if an update leaves more than this share of its residual,
GROWTH = ((100.0, 2), (5.0, 10), (2.0, HUGE))  # by this much after at most so many steps,
MOST_GROWTH = 1e12  # and no further than this, which leaves four digits for the cost's curvature.
NEGLIGIBLE = 1e-6  # A residual of this share of the tolerance counts as zero.
SOLVED = 1e-3  # Update once the steps have this share of the update's effect left to gain.
STALLED_UPDATES = 8  # If these do not halve the residual, the constraints are suspected.
STATIONARY = 1e-12  # The share of the squared residuals that a step could still remove.
RUNAWAY_VIOLATION = 1e9  # So far beyond a constraint, a concave cost has only outrun its penalty.
RESTIFFENING = 1e4  # The first penalties rise by this after that, and fall after stalled steps.

# Newton's steps.
MOST_STEPS = 100  # And these for each variable, since a step may find only one more constraint:
STEPS_PER_VARIABLE = 20
MOST_STALLS = 5  # Steps that find no way down, or that leave a domain.
NOISY_STEPS = 6  # Steps that are all rounding and yet too long, before it gives up.
PROOFS = 2  # Short steps in a row that prove an optimum. One may be short by chance.
SLOPE_LEFT = (-0.2, 0.5)  # After a whole step, as in Wolfe's condition (Nocedal and Wright, 3.7b).
SHORT_STEP = 0.03  # Below this share of Newton's step, Levenberg and Marquardt's damping rises,
LONG_STEP = 0.7  # and above this it falls. Measured.
SAMPLES = 12  # Of the slope along a line, in one trip. The first lie a factor of 4 apart,
FIRST_SAMPLES = (4.0**-8, 4.0**3)  # between these multiples of the step.
NARROW = 1.2  # Samples closer than this factor need no refining.
PROBE_REACH = 1e3  # How far a flat direction is probed, in multiples of the point's size.

# The interior-point method. All were measured.
EQUALITY_STIFFNESS = 1e8  # In multiples of the first penalty.
FINAL_STIFFNESS = 1e4  # The same, for the method of multipliers that goes on from its point.
LONGEST_STRIDE = 5.0  # The most that log(multiplier / slack) changes. Longer strides can cycle.
SLACK_PULL = 0.1  # As IPOPT's kappa_d: a slack that costs nothing would grow for ever.
TARGET_FACTORS = ((0.1, 0.1), (0.5, 30.0), (1.0, HUGE))  # Each under so much overshoot.
MOST_BARRIER_STEPS = 80  # It takes 10 to 60.
FINAL_GAP = 1e-10  # Relative. By then it is clear which constraints bind.

# A problem that moves.
TRACKING_ERROR = 0.1  # A snapshot is solved once this share of its first step is left to go.
TRACKING_VIOLATION = TRACKING_ERROR / NEGLIGIBLE  # And of the tolerance, in a residual.
TRUST_GROWTH = 4.0  # A step this many times as long as one that was exact is taken unchecked.
MOST_MISSES = 6  # Unchecked steps in a row that find other constraints. They might cycle.
QUICK_QUERIES = 4  # If a snapshot takes more, ADMM moves the team in the meantime.
SEARCH_STIFFNESS = 30.0  # The most, over the first penalties, that follows such a one. Measured.
WARM_QUERIES = 40  # A solve from the last result that takes more than a new one would is given up.
STALE_QUERIES = 64  # So is a new solve that is out of date. Each such end doubles the allowance.
FEW_QUERIES = 8  # For so long the team may act on old shares, while it looks for new ones.

# Noise in the costs of binary variables.
NOISE_SAMPLES = (5, 48)  # The fewest changes that show it, and the most that are kept.
NOISE_LAG = 4  # The changes that a difference spans, since a filtered pose's error changes slowly.
NOISE_MARGIN = 3.0  # In median second differences. That is five standard deviations of white noise.
LEAST_MARGIN = 0.005  # Of a cost, while it changes. It is all that holds a tie as robots set off.
NOISE_PAUSE = 3.0  # It has ended after this many of its usual intervals, and at least a second.
SLOWEST_NOISE = 2.0  # Seconds. Changes that are further apart are taken as meant.

# Binary variables.
WHOLE = 1e-6  # A variable this near to 0 or 1 counts as being there. HiGHS has the same.
NEARLY_WHOLE = 1e-3  # The same while ADMM moves it, which takes long over the last digits.
PERTURBATIONS = (1e-3, 1e-5, 1e-7)  # Of the costs, tried in turn to break a tie.
TIE = 1e-9  # Of the costs in which two answers differ. NEGLIGIBLE leaves errors of this size.
TIED_SOLVES = 40  # Restarts in a row with fractions, before a moving problem is perturbed.

# A place on the map. Costs count from the sum of the least that each agent could have alone.
BLOCKS_AT_ONCE = 96  # An answer has five numbers for each, which makes 4 kB.
SAME_COST = 1e-5  # A field has seven digits, so ways of equal length differ in the last of them.
ROUGH_COST = 0.005  # A search whose snapshot is out of date ends this near to the best.
NEAR_TIE = 0.05  # The team keeps its place unless another is better by so much,
QUIET_SECONDS = 2.0  # or until nothing has changed for so long.

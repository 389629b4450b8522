"""The constants of `adaptive`. Changing one changes its points: raise its revision in catalogue.py.

Those marked "tuned" were chosen on the Moré-Wild suites and on benchmarks/rough.py. The others are
customary values, or only need to be of the right order.
"""

import numpy as np

# Variable scales (scales.py). A step is a share of a variable's scale.
FIRST_STEP = 0.1  # tuned: wide enough to see past ripples
CHECK_STEP = 1e-4  # for the checks before a success
STEPS_ACROSS_BOX = 4  # a first step spans at most this part of the bounds' width
TINY_START = 1e-3  # a start below this may be a stand-in for zero
SMALLEST_SCALE = TINY_START**4  # of a variable that starts at zero
SCALE_REDUCTION = 100  # while a first probe from zero changes f wildly
NOTICEABLE_CHANGE = 1e-6  # a first probe should change f by between this share and its inverse
NOTICEABLE_DEVIATIONS = 10  # and by so many standard deviations of the noise

# The quasi-Newton iteration (quasi_newton.py)
LINE_SEARCH_TRIALS = 8  # at a kink the first trial may be too long by orders of magnitude
CONTRACTION_RANGE = 0.1, 0.5  # of the step length, in one trial
LARGEST_EXPANSION = 4.0
WORTHWHILE_FACTORS = 2 / 3, 1.5  # tuned: a parabola's vertex between these is not evaluated
LONGEST_MOVE = 2  # times the length of x, or of its scales
SHORTEST_CONTRACTION = 100  # a move this many times below the tolerance is not shortened
MOST_FAILURES = 2  # failed line searches that end a descent
MOST_SHORT_MOVES = 3  # one alone may come from a basis that is still too small
PROBE_REDUCTION, PROBE_REDUCTION_IN_NOISE = 4, 8  # tuned: after a failed line search
LARGEST_BASIS_GROWTH = 10.0  # tuned: in one update
FAILED_CALL_RISE = 1e6  # times |f|: so large a rise marks a failed call, as inf does

# Restarts and the checks before a success (steps.py)
PROBE_SHARES = 0.01, 0.1  # tuned: of the last move, in turn. One suits kinks, the other ripples
RESTART_REDUCTION = 100  # a descent that gets nowhere is retried with steps this much shorter
WIDER_RESTARTS = 10.0, 100.0  # times the first step, while no finite value has been seen
STAGNATION_GAIN = 1e-3  # tuned: a descent that gains under this share stagnates, as on a kink
MOST_STAGNATIONS = 3
PENALTY_VALUE = 1e10  # from here up, a value may stand for "not allowed"
PERTURBATIONS = 1e-2, 1e-3, 1e-4  # steps; the first at which f does not soar is used
RETURN_SHARE = 1e-5  # of the rise that a perturbation made: with no more left, f has come back
RESTART_GAIN = 10  # times a negligible gain: what the search by rank needs for a restart

# Noise (noise.py). All are tuned, and the thresholds are in its standard deviations.
ROUNDING = 1e-12  # relative; a sum over threads can differ by this much from call to call
FIRST_REPEATS, LAST_REPEATS = 4, 15  # to detect noise, and to report it
DEVIATION_PER_MEDIAN_ERROR = 1.5  # about that of a normal distribution
SIGNIFICANT = 2  # less is no rise, no curvature and nothing to learn from
LEAST_SECOND_DIFFERENCE = 16  # a probe is made long enough to show this
LONGEST_NOISY_PROBE = 0.5  # a step; along some directions no curvature would ever show
NOISY_CURVATURE_RANGE = 0.16, 44  # the most that one measurement may change a curvature of 1
UNSEEN_CURVATURE, UNDEFINED_CURVATURE = 0.35, 16  # where noise hides it, and where a probe failed
CLEARLY_WORSE = 4  # a base this far above the answer is not the answer
STEEP_GAIN = 400  # times √n; after a larger gain, forward differences will do
OUTLIER = 10  # a repeat this far off may be a failed call
MOST_IDLE_ITERATIONS, MOST_IDLE_DESCENTS = 20, 2  # in a row, without a gain

# Plateaus (plateaus.py)
STRIDES = np.array([2 ** (k + k**3 // 200) / 10 for k in range(25)])  # doubling at first, to 10²⁷
BOUND_DISTANCES = np.array([0.0] + [1 / 100**k for k in range(2, 12)])  # steps from a bound, to try
NEAR_ZERO = 1e9  # x divided by this is tried too
BISECTIONS = 24  # of the stride in which a plateau ends
PLATEAU_DEVIATIONS = 6  # tuned: so many probes are made that a smaller change is often chance
LEAST_JUMP = 100  # times a change that counts as none

# Bounds (bounds.py)
ON_BOUND = 1e-4  # u this close to a turning point, in margins, gives the bound exactly
NEAR_BOUND = 1e-4  # a result this close to a bound, as a share of x0, may belong on it

# The test for smoothness, and matrix adaptation (ranks.py)
SMOOTHNESS_DIRECTIONS = 3
SMOOTH_GROWTH = 3.5, 17  # of a second difference when its step doubles: 4 to 16, with some room
MOST_TIES = 12  # generations on a plateau, each twice as wide, with no lower value between them
LEARNING_RATE_FACTOR = 1.3  # tuned: on the usual rates
POPULATION_FACTOR = 1.3  # tuned: on the usual number of points
LEVEL_GENERATIONS = 5  # plus n: the search ends when the best values of so many agree
LEVEL_DEVIATIONS = 3  # to within this much of the noise

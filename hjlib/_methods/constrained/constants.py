"""The constants of the constrained solver. A step is a share of a variable's scale.

Those marked "tuned" were chosen on `designs`, and on seeds from 100 up in benchmarks/limited.py.
The others are customary values, or only need to be of the right order.
"""

REVISION = 2  # raise it whenever the points change, as logs and stores go by it
TOLERANCE_REVISION = 1  # and this when what is feasible changes, which concerns the peers too

# Feasibility (components.py, run.py)
RELATIVE_TOLERANCE, LARGEST_TOLERANCE = 1e-9, 1e-6  # the first, of a component's magnitude
FIRST_POINTS, FIRST_POINTS_STEP = 3, 0.1  # where that magnitude is measured
LARGEST_SLACK = 1e100  # stands in for a slack of inf, which would have no gradient
INFEASIBLE_EVALUATIONS = 100  # times n + 1: with no feasible point by then, the phase for it begins
FEASIBILITY_EVALUATIONS = 250  # tuned: times n + 1, in its first two attempts; then they double
RUNAWAY = 1e100  # beyond it, the squares of gradients and moves would soon overflow

# Variable scales (scaling.py, evaluator.py)
RESPONSE_RANGE = 1e-2, 1e2  # tuned: the relative change over one scale that needs no rescaling
RESCALING_FACTOR = 30  # in one trial
SCALE_RANGE = 1e-12, 1e12  # of a variable that starts at zero
UNRESPONSIVE = 1e-3  # a variable that changes nothing by this share may have too small a scale
LARGE_SCALE = 300  # one above this is also tried so many times smaller
LEAST_SCALE_SHARE = 0.1  # a scale follows its variable towards zero, down to this share
FAR_START = 10  # a start this many times as large as x says nothing of the scale at x

# Finite differences (differences.py)
FORWARD_STEPS = 1e-7, 1e-3  # the shortest and the longest
CENTRAL_STEP = 1e-4
LEAST_PROBE = 100  # times the resolution of x
ROUNDING_OF_F = 1e-16  # relative

# The quadratic subproblem (subproblem.py)
FORWARD_ERROR, CENTRAL_ERROR = 1e-7, 1e-11  # gradients that differ by this share are parallel
PARALLEL_FACTOR = 100  # times that: the rank cut-off when active constraints are met exactly
INSIDE_MARGIN = 1e-15  # of a component's terms: a move aims so far inside, to allow for rounding
RELAXATION = 1e-3  # a move may get 1 / this times as long, before some violation is left for later
INCONSISTENT = 3e-6  # a smaller residual of the dual problem means that no move meets them all
LARGEST_ROOM = 1e8  # a constraint is seen as no further off than so many moves
NNLS_ITERATIONS = 50  # for each constraint
RESTORATION_STEPS, RESTORATION_OVERSHOOT = 8, 1.01  # a little further, as gradients are inexact

# SQP (sqp.py, line_search.py)
FIRST_MOVE = 5  # tuned: first steps, for the first move with forward differences
FIRST_CENTRAL_MOVE, LONGEST_MOVE = 0.3, 2  # steps
LEAST_CURVATURE = 1e-10  # of f's scale, in the first Hessian
POWELL_DAMPING = 0.2  # the least curvature that a move may teach
LARGEST_BASIS_GROWTH = 2  # tuned: in one update
PENALTY_FACTOR = 1.5  # times a multiplier: the weight of a violation in the merit function
MOST_WORSENINGS = 3  # tuned: moves in a row that worsen a violation, before its weight grows
CONTRACTION = 2  # tuned: of the move, in one trial
FORWARD_TRIALS, CENTRAL_TRIALS = 12, 36
FORWARD_CORRECTIONS = 3  # tuned: second-order corrections of a first trial that has failed
CENTRAL_CORRECTIONS = 8  # of any trial
MOST_FAILURES = 2  # failed line searches that end a descent
MOST_SHORT_MOVES = 2  # one alone may come from a basis that is still too small
STAGNATION_SHARE = 0.02  # tuned: a move that is cut to this share stagnates, as on a kink
MOST_STAGNATIONS = 6  # with central differences, plus n

# What counts as no further gain (optimality.py)
ACTIVE_DISTANCE = 1e-4  # a step; a constraint or bound that is nearer may have a multiplier
STATIONARY_DISTANCE = 1e-3  # a step; a minimum is nearer, by the gradient and the curvature
LARGEST_VALUE_SHARE = 0.1  # of f's scale: a larger |f| is an offset
LEAST_VALUE_SHARE = 0.01  # times eps, of f's scale: a smaller |f| is a minimum of zero
TERM_ROUNDING = 2e-15  # of a component's terms

# The checks before a success (confirmation.py)
SMOOTHNESS_DIRECTIONS = 3
SLIGHT_REMAINDER = 0.01  # of the linear change: a smaller remainder needs no explaining
IDLE_DISTANCE = 10  # check steps; a constraint that is further off need not be smooth
RETURN_SHARE = 3e-3  # of a perturbation: with no more left, x has come back
SAME_VALUE = 10  # times a negligible gain

# The bundle method (bundle.py)
CUTS_KEPT = 4  # times n + 1
BUNDLE_MOVES, BUNDLE_MOVES_A_VARIABLE = 100, 10
LONGEST_BUNDLE_MOVE = 0.3  # a step
PROXIMITY_GROWTH, PROXIMITY_REDUCTION = 2, 1.5  # tuned: after a serious step, and a null step
TIE_BREAK_SHARE, LEAST_TIE_BREAK = 0.01, 30  # of the last move; in forward steps
EPIGRAPH_WEIGHT = 30  # so that the variable for f is all but linear in the subproblem

# The augmented Lagrangian (augmented_lagrangian.py). All are tuned.
INNER_EVALUATIONS = 16  # times n + 1, in a short outer iteration
FIRST_PENALTY, LARGEST_RESTART_PENALTY, LARGEST_PENALTY = 5.0, 100.0, 1e8
NOISY_PENALTY, ROUGH_PENALTY = 1e3, 1e5  # long iterations are dear, so they start this high
PENALTY_GROWTH = 3  # while x is stuck outside
RUNAWAY_GROWTH = 10  # of the violation, and then of the penalty, if f fell faster than that rose
OTHER_MINIMUM_GROWTH = 4  # after an iteration that ended in a higher minimum
SECANT_STEP, NOISY_SECANT_STEP = 0.01, 0.1  # for the scales of f and of the constraints
INNER_STEP_RANGE = 1000  # from the first step of a short iteration to its last
NEXT_STEP_SHARE, LARGEST_STEP_REDUCTION = 0.1, 30  # of the distance moved; of the last first step
SETTLED_STEP, SETTLED_RESIDUAL = 30, 10  # times eps
ITERATIONS_IN_NOISE = 6
NOISE_DEVIATIONS = 6  # a value that is lower by fewer is luck

"""Every number that steers refinement, with its reason.

They were tuned on seed 0 of the accuracy sweep. None affects what a solve on given bases returns.
"""

# A solve starts anew at most so often, for what nonlinear terms show at the values that u took.
LATER_SURVEYS = 2
# Space meshes are graded toward found points only while there are no more than this.
MOST_FOUND_IN_SPACE = 24

# --- The measured region ---

# Segments that lie wholly in margins are measured at their middles if they are this much of an
# axis.
UNMEASURED_SHARE = 0.1
# An end is measured if the layer at it can be resolved to this share of the tolerance by elements
# of this share of the axis.
END_ACCURACY, FINEST_SHARE = 0.1, 1e-13
# A dispersion that rises this much in a decade of distance from an end vanishes there.
POLE_RISE = 3.0
# Points for each polynomial, within these limits, so that a grid has about so many in all: when
# two solutions are compared, and when one's elements are judged.
DENSITIES, COMPARED_POINTS, JUDGED_POINTS = (0.4, 2.0), 2e6, 2e5
# A discontinuous element errs most just inside its lower edge, at this Chebyshev angle.
FIRST_ANGLE = 1e-3
# With `at`, the points' influence is taken at no more than so many coordinates an axis.
MOST_TARGETS = 100

# --- The first bases ---

# The innermost elements, in margins: in time, at fractional ends, and elsewhere in space.
FIRST_IN_TIME, FIRST_AT_FRACTIONAL, FIRST_IN_SPACE = 0.1, 0.4, 100.0
# With so many singular points, the innermost are this many times wider.
MANY_SINGULAR, WIDER_IF_MANY = 8, 64.0
# A record in time makes a layer in space, for which the innermost elements are so many margins.
FIRST_FOR_RECORD = 3.0
# Degrees, by the number of space axes: in time, graded in space, and on a whole segment.
TIME_DEGREES, GRADED_DEGREES, PLAIN_DEGREES = (6, 6, 4), (8, 6, 7), (10, 10, 10, 7)
# The degree rises from the lowest over so many layers, and falls by this much for each layer that
# lies beyond so many spreading distances.
LOWEST_DEGREE, RISING_LAYERS, FAR_FALL, FAR_LENGTHS = 2, 4, 2, 8.0
# Weighted Jacobi polynomials, by the number of space axes; and the most cuts that they tolerate.
JACOBI_MODES, JACOBI_CUTS = (16, 16, 16, 8), 3
# An element with so many of the survey's panels is cut at them, but leaves no sliver under this
# share of a panel.
SEEDING_PANELS, SLIVER = 4, 0.3
# In space, where detail soon spreads, cuts are so many margins apart or more, to leave this many.
SEED_SPACING, MOST_SEEDS = 4.0, 48

# --- The error of an element ---

# Modes below this share of the peak are rounding.
MODE_ROUNDING = 1e-15
# The decay of modes is taken over this many, and kept within these limits; a low degree, which
# shows too few, has a limit of its own.
DECAY_STEPS, FASTEST_DECAY, FASTEST_AT_LOW_DEGREE, SLOWEST_DECAY = 4, 0.1, 0.25, 0.85
# At a singular point, an element of at least this degree is singular if its modes decay more slowly
# than the second figure; a lower one unless the equation is classical and they beat the third.
TELLING_DEGREE, SINGULAR_DECAY, CLASSICAL_DECAY = 5, 0.45, 0.6
# Modes that decay more slowly than this, at this share of the largest, are a plateau of noise from
# elsewhere. In time it is the wake of so many layers before, which are then given this decay.
PLATEAU_DECAY, PLATEAU_LEVEL, WAKE_LAYERS, WAKE_DECAY = 0.55, 1e-3, 2, 0.3
# The modes left out add up to at most this many times the last one kept; if they fall like a
# power, to degree^2 times this.
LONGEST_TAIL, POWER_TAIL = 4.0, 1 / 3
# An element of time that ends g before the region has the influence factor * (width / g)^power,
# as the Green's matrices of orders 0.1 to 1.8 show.
TIME_INFLUENCE, TIME_INFLUENCE_POWER = 0.04, 2.6
# A flow shortens g to the time that its front takes to pass, but to no less than this share. That
# is found among so many wavenumbers.
LEAST_SMEARING, WAVENUMBERS = 1e-3, 25
# Influence is capped at this, and distrust raises it no further than the second figure.
MOST_INFLUENCE, MOST_DISTRUSTED = 3.0, 0.5
# Green's matrix in space is taken at these rates over the shortest time: a flow or a wave carries
# fast changes much farther than slow ones would suggest. This share of its own rate is added.
INFLUENCE_RATES, OWN_RATE_SHARE = (1, 10 + 100j, 30 + 1000j), 0.1
# A sharp front adds this frequency, over the time that it takes to pass.
FRONT_FREQUENCY = 3.0

# --- Improving an element ---

HIGHEST_DEGREE = 22
# A degree at most doubles, unless the modes fall nearly as fast as a singular point allows.
LAYER_TRUST = 0.6
# An element is split only from this degree on, into parts of degrees within these limits; and
# into more than two if it would need this many times the highest degree.
SPLIT_FROM, SPLIT_DEGREES, SPLIT_MORE, MOST_PARTS = 6, (10, 14), 3.0, 4
# A degree is lowered only as if modes decayed this fast, leaving this factor to spare. In a margin
# their influence decays too.
COARSENING_DECAYS, COARSENING_SPARE = (0.25, 0.07), 2.0
# At a singular point, each layer divides the error by about this, and takes this much more degree
# than the one inside it. Time forgets its start much faster than space does an end.
LAYER_GAIN_IN_TIME, LAYER_GAIN_IN_SPACE = 20.0, 4.0
LAYER_SLOPE_IN_TIME, LAYER_SLOPE_IN_SPACE = 1.5, 0.5
# So much of a layer is added for safety, and no more than so many at once.
SPARE_LAYERS, MOST_LAYERS = 0.2, 14
# An element that reaches into the region may just hold a steep profile. It gets a layer for each
# such factor of its excess, up to so many, of degrees within these limits.
STEEP_GAIN, MOST_STEEP_LAYERS, STEEP_DEGREES = 300.0, 3, (4, 10)
# After a kink in time, u bends in proportion to the time since, so a layer gains about this, and
# each further one of at most so many needs a degree less, within these limits.
KINK_GAIN, MOST_KINK_LAYERS, KINK_DEGREES = 12.0, 4, (4, 8)
# Jacobi modes converge like a power within these limits. They are kept within this factor of the
# target, grow by at most the next, and from so many on give way to elements, which take about the
# last figure for each digit.
JACOBI_POWERS, JACOBI_SLACK, JACOBI_GROWTH, JACOBI_TRIED, ELEMENTS_A_DIGIT = (
    (2.5, 8),
    1.5,
    2.5,
    30,
    25,
)
# The power is measured by cutting the series at these shares, and the result taken this much worse.
JACOBI_CUT_SHARES, JACOBI_SAFETY = (0.5, 0.8), 1.2

# --- The loop ---

# A check adds a single degree to space elements under this share of the margin, where it gains
# twice.
DEEP_IN_MARGIN = 1 / 16
# Elements aim at this share of the tolerance, and pass within this factor of that.
TARGET_SHARE, TARGET_SLACK = 1 / 4, 6.0
# The axes' errors add up, so with more axes than this, each gets a smaller share.
SHARING_AXES = 5
# No element is asked for less, since its coefficients are then rounding.
SMALLEST_TARGET = 2e-14
# An unresolved feature spreads noise over every axis, which should not be chased. So while the
# error is above the first figure, a step aims to gain the second, and afterwards the third.
UNRESOLVED, FIRST_GAIN, LATER_GAIN = 3e-2, 1e-2, 1e-5
# If a step gains less than this factor, as when each one only moves the error along a front, the
# next aims lower by it again, but by no more than the second figure in all.
CREEPING, MOST_OVERSHOOT = 3.0, 30.0
# A step that is not affordable aims this much lower.
RETREAT = 4.0
# Degrees are lowered only in so many first solves, so that refinement cannot cycle.
COARSENING_SOLVES = 4
# With one space axis another solve costs more than spare degrees, so they stay once the error is
# within this factor of the target.
NEARLY_DONE = 300.0
# A time axis of so many elements is long enough for spare degrees to cost more than that.
LONG_RECORD = 100
# Elements that err by less than this share of the target lose degrees until the first check, and
# gain a single one in it.
NEGLIGIBLE = 1e-5
MOST_SOLVES = 30
# Refinement has stalled if so many steps together have not halved the error.
STALLED_STEPS = 3
# After a step of two degrees and layers, the finer solution errs by at most this share of the
# change. It is typically a tenth.
LONG_STEP_SHARE = 0.5
# But if elements whose modes decay more slowly than this make that share of the change, as along a
# travelling kink, convergence is algebraic, and the change counts so many times. It also counts
# more, up to that, the further the elements' errors fall short of that share of it.
ALGEBRAIC_DECAY, ALGEBRAIC_SHARE, ALGEBRAIC_FACTOR = 0.75, 0.25, 2.5
# If elements still err by this many tolerances, convergence may be slow, and the change counts
# between these many times.
CUT_SHORT, SLOW_FACTORS = 10.0, (3.0, 30.0)
# After a failed check the target falls by twice the surprise, within these limits; with `at`, where
# it began relative to a larger peak, by up to the last.
TARGET_FALLS, TARGET_FALL_AT = (2.0, 8.0), 1e3
# Elements are judged inside the margins too if a front passes in less than this share of its
# travel time. A check that fails by so many times their errors narrows the margins by the last.
SHARP_FRONT, BLIND_SURPRISE, WIDENING = 0.3, 20.0, 1 / 4
# Changes under the first figure are rounding, and those under the second are put down to it.
ROUNDING_CHANGE, NEAR_ROUNDING = 1e-12, 1e-9
# With no second solution to compare, the elements' errors count this many times.
UNCHECKED_SAFETY = 20.0
# Finer than this share of the data's own error would be wasted. That error is named as the cause
# if it is at least the second share of the estimate, and is perhaps noise from the third figure on.
FLOOR_SHARE, FLOOR_BLAMED, NOISE_FLOOR = 1 / 3, 1 / 30, 0.1
# Refinement may take this many modelled seconds times (space axes)^power, at most the third
# figure; and this share of that on noise.
PATIENCE, PATIENCE_POWER, MOST_PATIENCE, NOISE_PATIENCE = 30.0, 1.5, 150.0, 0.1
# If elements err by over this many targets and no affordable step aims at the target, it is out of
# reach, and only this share of the patience is left for getting nearer.
HOPELESS_EXCESS, HOPELESS_PATIENCE = 1e3, 0.1
# Once an axis has grown by this share of the longest, the size needed is foreseen. If that is
# longer still, the second share of the patience is left.
FORESEEN_FROM, FORESEEN_PATIENCE = 1 / 4, 0.03
# Dispersion of a lower order than this is named as the cause of sharp fronts.
NEAR_ORDER_ONE = 1.25
# The most unknowns on a space axis, whose matrices are dense.
LONGEST_AXIS = 1600
# A function is sampled at about a * n + b nodes for n unknowns, each taking so many seconds on
# arrays, and so many if it takes only numbers.
NODES_AN_UNKNOWN, SPARE_NODES, SAMPLE_SECONDS, POINTWISE_SECONDS = 1.5, 20, 2e-8, 1e-6
# Growth by more e-folds than this drowns the early values in the rounding of the late ones.
MOST_GROWTH = 45
# A mode that grows this many times faster than the typical reaction is a stiff one's rounding.
FASTEST_GROWTH = 100.0
# From so many singular points on, an axis's size is put down to them.
MANY_BREAKS = 20

# --- Estimates and checks on fixed bases ---

# Singular solutions converge so slowly that the later changes matter too. They are looked at above
# this change, up to so many unknowns and axes, and taken to fall at least by the last factor.
SLOW_CHANGE, SLOW_SIZE, SLOW_AXES, SLOWEST_RATIO = 1e-7, 300, 4, 0.8
# A value in a margin is doubtful above so many tolerances and this share of the peak. Its error is
# taken as this share of its element's top modes, at no more than so many of the points read.
DOUBT_TOLERANCES, DOUBT_SHARE, TOP_MODE_SHARE, MOST_DOUBTED = 100.0, 1e-4, 0.25, 4096
# A Solver samples new functions at so many points an axis, shared among so many lines if they have
# several, and finds a new solution's peak among so many points an axis.
CHECKED_POINTS, CHECKED_LINES, QUICK_POINTS = (1 << 11, 1 << 14), 3, 24
# Within those limits it takes a point for so many unknowns, to stay a small part of the solve.
UNKNOWNS_A_POINT = 8
# On bases that promise nothing, it warns only if quadrature misses this share of a function, or
# the polynomials hold less than this share of its square.
GROSS_MISS, LEAST_KEPT = 0.25, 0.5
# A projection on up to so many polynomials is quicker as a dense matrix.
DENSE_PROJECTOR = 60

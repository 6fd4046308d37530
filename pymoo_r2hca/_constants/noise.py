"""The tuned constants for finding noise and glitches, and for estimating true values."""

# Finding out
# A design is repeated once so many evaluations are spent. One repeat would do for real values, but
# counts can agree by chance.
PROBES_AT = 0, 40, 100, 500
NEGLIGIBLE = 1e-4  # Repeats that differ by less than this share of an output's spread agree.
# A result is astonishing if it dominates this share of the others' front, of at least this size.
# Real progress often dominates a smaller front.
ASTONISHING_SHARE = 0.9
ASTONISHING_FRONT = 5
# A result is repeated if it leads in one objective by this many times the range of the others.
# That catches a 0 among values from 10 to 20.
LEAD = 0.5
# Some real leads are as large, and repeating them is needless. Once this many repeats have agreed
# with their first readings, only a lead of `default.GAP` times the range is repeated.
MOST_NEEDLESS = 5
MOST_NEEDLESS_EARLY = 2  # The same limit, during a run's first `EARLY` evaluations.
EARLY = 50
SLIP = 3  # A table's value gets a warning if it lies this many ranges beyond all the others.
# An output is exact but for spikes if this share of the repeated designs, and so many, agree.
AGREEING_SHARE = 0.3
AGREEING_DESIGNS = 3
TIED_SHARE = 0.1  # If more of the different designs share a value, that agreement may be chance.

# Estimates
BASIS_ROWS = 100  # The designs that represent a sparse model, whose cost is their square.
ROWS_TIMES_BASIS = 500_000  # A single fit to fewer rows has a larger basis, up to this product.
RETUNING_GROWTH = 2.8  # A run finds hyperparameters again when its readings grow by this factor.
WINDOW = 1000  # The latest readings that a run fits. Older ones only blur the present region.
POOLED_REPEATS = 4  # The pooled noise counts as so many repeats beside a design's own.
# The noise is taken to be as large as its repeats allow at this level of significance, since too
# little smoothing flatters more than too much.
NOISE_LEVEL = 0.01
# No smooth model is exact. Its misfit, which repeats are too few to show, is taken to have this
# share of the noise's variance. Without it, the intervals for a queue held the truth too seldom.
MISFIT = 0.05
# A reading beyond this many deviations from a model is an outlier, and an estimate is never better
# than a design's own readings by more.
OUTLIER = 3

# Deciding
LIKELY = 0.9  # The chance of meeting all limits that a reported design should have.
# A search keeps this many standard errors inside each limit, so that later estimates leave most of
# its designs likely.
CAUTION = 1.65
REPEAT_SHARE = 0.05  # The repeats' share of the children.
LATE_REPEAT_SHARE = 0.15  # The same, in the final placement.

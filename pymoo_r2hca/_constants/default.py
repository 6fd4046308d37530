"""The tuned constants of the default mode. The surrogate's ordinary children use them too."""

# Parents

TOURNAMENT_SIZE = 3  # With two, the search converges more slowly.
# Two random members are far apart, which explores well but refines badly. So from this share of
# the run on, this share of the mates is drawn from so many nearest neighbours.
LOCAL_MATING_FROM = 0.4
LOCAL_MATING_SHARE = 0.7
NEIGHBOURS = 6

# Breeding

ETA = 20  # The spread of SBX and PM, as in the paper.
INTEGER_ETA = 3.0  # A wide spread, as pymoo advises, because rounding would undo small steps.
# The range of differential evolution's scale factor, from refining to nearly a whole difference.
DE_FACTORS = 0.1, 0.8
DE_SHARES = 0.04, 0.7  # Its least share keeps it on trial, and its greatest leaves room for SBX.
# Its greatest share at the start. Until SBX has found the best basin, success within one misleads.
DE_FIRST_SHARE = 0.1
# A move past a bound stops this share of the way short of it. On it, ties make useless corners.
BOUND_MARGIN = 0.25
MANY_VARIABLES = 50  # From this number on, they are too many to settle one by one.
# A variable is also bred in logarithms if its bounds span this factor. Uniform designs put under
# 1% into the lowest third of three decades.
WIDE_RATIO = 1000
# The share of the first designs that is log-uniform, and the share that is sparse. With more,
# problems that cannot use them begin to suffer.
VARIED_START = 0.2
# Old data are supplemented where they leave this share of a range empty at one end. Twenty random
# designs do that in one case of 90.
EMPTY_SHARE = 0.2

# Sharing the children among proposers

# Children that succeed only as often as SBX's gain nothing, and disturb settled variables. So
# another proposer must be this many times as successful to get as many.
HANDICAP = 1.5
SUCCESS_MEMORY = 0.9  # The weight that past success keeps after `pop_size` more children.
PRIOR_CHILDREN = 3  # Each proposer starts with so many of average success, which damps luck.
SHARPNESS = 4  # Shares follow this power of success, so a clear winner gets nearly all.

# Constraints

SCOUT_SHARES = 0.05, 0.6  # The least and greatest share of the children that scouts breed.
EQUALITY_WINDOW = 400  # The designs in a fit of H, whose cost is cubic.
EQUALITY_CURVATURE = 1e-4  # The weight of that fit's non-linear terms. Most equalities are linear.
NEWTON_STEPS = 6  # The steps towards H = 0. Later ones only follow the fit's errors.
# The greatest share of second tries at an equality. They take the credit for success, and would
# otherwise crowd out the first tries that they depend on.
NEAR_MISS_SHARE = 0.7

# Selection

# There are few rays while the population converges, and from this share of the run on there are
# many, to place it precisely.
PLACEMENT_FROM = 0.8
# The reference point lies this many lattice steps beyond the front. At the paper's one step, an
# inverted front loses its corners now and then.
REF_STEPS = 1.25
# With many objectives, that is so far that only an inverted front's edges count. So it is capped
# at this share of the range, where anchors keep the scale from shrinking.
REF_MARGIN = 0.2
REF_ARRIVAL = 0.7  # The share of the run by which `ref_point="moving"` has closed in.
# An extreme stops holding the scale once a member loses at most this share of what it gains on it.
# With more, a lopsided front loses its steep end.
ANCHOR_TRADE_OFF = 0.005
# A point that leads the others by less than this share of the range does not set the scale.
MATCH_TOLERANCE = 0.02
# During the opening, this share of a design's mean objective is added to each, so that a design
# far from the front cannot survive on a slight lead.
TRADE_OFF = 0.3
OPEN_ENDED_GENERATIONS = 200  # A run that may stop at any moment is paced as if it had so many.

# Penalties and long tails. The rules are strict, because a rare good design looks like an outlier.

GAP = 20  # A penalty lies beyond an empty stretch of this many times the range below it.
BULK = 0.75  # The share of the members that shows an objective's usual range.
FEW = 0.1  # Penalties are alike, or take at most this many different values for each member.
SAME_SCALE = 8  # Values within this factor of each other do not trail off towards 0.
# A far design is not needed if a near one matches it within this share of the other ranges.
TAIL_MATCH = 0.15
TAIL_MARGIN = 2  # A long tail is cut at this many times the furthest value that is needed.
SLIGHT_LEAD = 0.05  # A lead of under this share of the bulk does not stretch a plot's scale.
TAIL_ROOM = 0.1  # A compressed tail keeps its order within this share of the range.

# Goals

# The whole front loses its places over this many times the opening. Its scale must converge first.
GOAL_CLOSING = 2
GOAL_NEAREST = 0.2  # The share of the places for the nearest designs, or their progress stalls.
# Like `TRADE_OFF`, within the goals, whose own scale magnifies slight leads. Lesser shortfalls
# count by the same share beside the worst.
GOAL_TRADE_OFF = 0.05
GOAL_EASING = 0.05  # Missed goals give way by this further share of each range, to allow variety.
GOAL_SMOOTHING = 0.01  # The worst shortfall is smoothed over this share. On a tie, a search stalls.

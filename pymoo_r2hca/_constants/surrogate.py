"""The tuned constants of the surrogate mode and its models."""

# The models

FEWEST_ROWS = 5  # With fewer sound evaluations, no model is fitted.
FIT_ROWS = 250  # The designs in a fit, whose cost is cubic.
TUNING_ROWS = 120  # The designs by which hyperparameters are judged, at each of many steps.
TUNING_STEPS = 25  # Further steps of L-BFGS hardly change the predictions.
RETUNING_GROWTH = 1.1  # Hyperparameters are found again when the data have grown by this factor.
USUAL_BEND = 1.0  # The prior's deviation for an output's warp. Few rows cannot show a long tail.
# The prior's deviations for the logarithm of a length scale. Those of a variable's options stay
# close together, since few rows have each option, and free ones would overfit them.
WEIGHT_DEVIATION = 0.7
OPTION_DEVIATION = 0.25
LEAST_NOISE = -5, 1.5  # A noise's log variance is improbable below this, with this deviation.
LOG_RATIO = 3  # A positive variable of this span is tried in logarithms, which suit power laws.
# The reach of the short-range term, as a share of each range. On a rugged problem it learns which
# values of a variable are good, as crossover does.
SHORT_RANGE = 0.05
BEYOND_BOUNDS = 1.0  # A design this many ranges beyond the bounds and most data may be a slip.
# Chances follow Student's t with so many degrees of freedom, since a model's large errors are more
# common than a normal distribution has them.
TAIL_FREEDOM = 4
NEAR_EQUALITY = 0.05  # A design may meet an equality if it is predicted this near, in its range.
RISK = 0.5  # A design with less than this share of the usual chance of success is infeasible.

# Without a budget, as in a laboratory, the models take over at this many designs beyond the number
# of variables. Even rough models choose better than chance.
SHORT_START = 3

# The search of the models
AT_ONCE = 100  # The designs that are chosen together, whose cost is their square.

# The generations of the search, if the models make every child. A long search of a poor model
# only finds its errors, so they shrink with the models' share.
GENERATIONS = 16
CANDIDATES = 100  # The least number of candidates in each of those generations.
SURVIVORS = 20  # The least number that breed the next.
MATES = 40  # The parents whose differences give the directions of steps.
# The shares of candidates that take such a step, and that are crossed. The rest are only mutated.
STEPPED_SHARE = 0.3
CROSSED_SHARE = 0.3
# A candidate keeps these distances from evaluated designs and from other candidates, in units of
# the parents' spread. Nearer ones would teach the models nothing.
FROM_KNOWN = 0.01
FROM_EACH_OTHER = 0.05
NEAR_COPY = 1e-4  # Within this distance in the unit cube, two designs count as one.
MIDDLE_DECADE_TRIES = 2  # So many designs must have tried the middle decades of a wide variable.

# Expected improvement

RAYS = 256  # The samples of the integral. Its error is then small beside the models'.
# The reference points lie between this many times the front's range and this many times that of
# all the data. A near one alone would hold the search on the part that it found first.
NEAREST_REF = 1.1
FURTHEST_REF = 2

# Sharing the children with evolution

MODEL_SHARES = 0.1, 0.9  # The models' least and greatest share, so that both ways stay on trial.
# Their least share falls from the greatest over so many children, since the first say little.
TRUSTED_CHILDREN = 150
# On a rugged problem the models' children succeed by filling gaps in the front, while only those
# of evolution move it on. So they must be this many times as successful to get as many.
HANDICAP = 1.25

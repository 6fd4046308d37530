"""The tuned constants of `spread="even"` and `spread="designs"`. Sizes are shares of a range."""

# Even coverage

# Until this share of the run, hypervolume chooses the members, since it converges more quickly.
EVEN_FROM = 0.5
SAMPLE_SIZE = 10  # The sample of the front has so many designs for each member.
# Its most distant designs breed this share of the children until the final placement. They find
# the parts of the front that hypervolume neglects, such as the corners of an inverted one.
OUTPOST_SHARE = 0.5
BLEND_SHARE = 0.15  # The share of the children that are blends of two members.
# Midpoints are taken among so many neighbours for each objective beyond a few. With only those, the
# sample fills the front by itself, and midpoints would make the members shun its edges.
NEIGHBOURS = 3
FEW_OBJECTIVES = 5
# This share of a design's mean objective is added to each, so that a slight lead in one objective
# does not keep a poor design in the sample.
EVEN_TRADE_OFF = 0.05

# Regions

NEARLY = 0.1  # A design is nearly as good as another if it loses no more than this.
# Explorers work between these shares of the run. Earlier there is no front for them to match, and
# later there is no time to fill the regions that they find.
EXPLORING = 0.1, 0.72
# They wait until the run is so many times as old as when the front last changed its size. While it
# keeps changing, the members need the whole budget.
SETTLING = 1.5
EXPLORER_SHARE = 0.7  # Their share of the children, as long as most of them get near the front.
FIRST_STEP = 0.1  # With longer steps, explorers jump out of narrow basins into the widest.
PRECISION = 0.005  # A smaller gain is no progress, and a shallower valley parts no regions.
SAME_PLACE = 0.02  # Designs that differ by less than this in every variable are in one region.
# A design leaves an earlier region only if it is nearer to a later centre by this share of the way
# between them. On the border itself, near copies of the earlier one would pass as alternatives.
BORDER = 0.15
# An explorer ends after so many fruitless children, and so many more for each variable.
PATIENCE = 20, 2

"""Tuned values of the change evidence.

Pixels are working pixels of about 0.5 m. A value that names no source is this project's own choice.
"""

# Change from the similarity of two dates, which is about 0 for unrelated places and 1 for the same place.
MAX_ROOF_LEAN = 2  # edge field values (2 pixels each) by which a leaning roof may lie off the estimated shift
CORRELATION_THRESHOLD = 0.22  # the similarity at which change has probability 0.5, from edges alone
DESCRIPTOR_THRESHOLD = 0.28  # the same where the network's descriptors are averaged in
SIMILARITY_PER_LOG_ODDS = 0.05  # the fall in similarity that adds 1 to the log odds of change
THRESHOLD_BELOW_STANDING = 0.38  # the threshold rises to this far below the median similarity of standing roofs
MIN_STANDING_CELLS = 150  # cells of standing roof, below which their median similarity is not used
ROOF_DIFFERENCE_WEIGHT = 6.0  # log odds of change, per share of the roof that one date lacks
NEUTRAL_ROOF_DIFFERENCE = 0.6  # the share that adds nothing; a roof on both dates then counts against change
MIN_KNOWN_SHARE = 0.6  # share of a shape that needs data on both dates for a change to count

# Change from the network's change head. It was trained on pairs with far more change than a town has, so its
# threshold is high. The threshold falls where standing roofs are very similar, since false responses are then rare.
USUAL_HEAD_THRESHOLD = 0.83  # the head's output that counts as probability 0.5
MIN_HEAD_THRESHOLD = 0.3  # the same where standing roofs are most similar
USUAL_SIMILARITY = 0.82  # of the descriptors of standing roofs, up to which the usual threshold holds
BEST_SIMILARITY = 0.9  # from which the minimum threshold holds
STANDING_ROOF_LEVEL = 0.85  # roof probability on both dates, above which a cell counts as a standing roof
CHANGE_SHARPENING = 2.0  # factor on the log odds; a probability near 0.5 would penalise a building under every flag
ROOF_MAXIMUM_WEIGHT = 0.5  # a shared roof map lies this share of the way from the mean of the maps to the highest

# A tree or a shadow can hide a house, but not a hall. The head sees too little of a hall at once to use that.
HALL_LOG_ODDS = 1.5  # the most that is added to the change map under a large roof that only one date has
HALL_AREAS = (500, 2000)  # pixels; the addition grows from none to all over this range
HALL_DIFFERENCES = (0.7, 0.95)  # between the two roof probabilities; likewise
HALL_MARGIN = 2  # pixels around the roof that get the addition too

# Change that a result does not report.
UNREPORTED_SLIVER_RADIUS = 2  # pixels; half the width of the strip that a leaning roof or a loose outline leaves
MIN_UNREPORTED_LEVEL = 0.2  # from 0 to 1; a weaker sign of change is part of no blob

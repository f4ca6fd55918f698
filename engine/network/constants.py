"""Tuned values of the network's fine-tuning and adaptation. The layers themselves are in `architecture.py`."""

from typing import NamedTuple


class Round(NamedTuple):
    """Adam steps on one set of pseudo-labels. The two blend weights, from 0 to 1, hold on a date with examples."""

    steps: int
    opinion_weight: float = 0.0  # of the second opinion
    shipped_weight: float = 0.0  # of the shipped network, which still knows the roofs that are unlike the examples


# --- Fine-tuning ---

TUNING_ROUNDS = (Round(28, 0.5), Round(32, 0.25, 0.4))
# For the database check. A database labels far more roofs than examples do, so more steps pay.
SURVEY_ROUNDS = (Round(70), Round(70))
# Parts of a batch. The number is fixed, so that the result is the same on any number of threads.
BATCH_SHARDS = 2
# More crops give a less noisy gradient and a slower step.
CROPS_PER_SHARD = 4
# The peak rate, as a share of the size of a layer's weights. Higher adapts more and forgets more.
LEARNING_RATE = 0.011
# The same without examples. The labels are then close to what the network already gives, so it forgets less.
LEARNING_RATE_WITHOUT_EXAMPLES = 0.016
# Steps over which the rate rises to its peak, since Adam's first estimates are noisy.
WARM_UP_STEPS = 6
# Share of the running mean of the weights that each step keeps. The mean gives the labels and the result, since single
# steps raise and lower the whole roof map at random (Polyak and Juditsky 1992).
WEIGHT_MEMORY = 0.88
# Share of the starting weights in the result, which keeps what they had learned (Wortsman and others 2022).
STARTING_WEIGHTS_SHARE = 0.2
# Log odds taken from a roof map that was tuned on a pair, and on a survey. There the labels favour roofs, so that
# neighbours merge and yards count as roofs. More loses faint roofs.
PAIR_ROOF_PENALTY = 0.25
SURVEY_ROOF_PENALTY = 0.5
# Ridge penalty for refitting the change head, as a share of the features' mean variance. Higher corrects less.
REALIGNMENT_RIDGE = 0.003

# --- Adam ---

# Beta 1 of Kingma and Ba (2015): the share of the running mean of gradients that each step keeps.
ADAM_MEAN_DECAY = 0.8
# Their beta 2: the same for squared gradients.
ADAM_SQUARE_DECAY = 0.99
# Scales the learning rate of a bias, as its standard deviation does for a kernel.
ADAM_BIAS_SIZE = 0.1

# --- Training crops ---

# Pixels; a multiple of `COARSEST`. A larger crop shows more context and takes longer.
CROP_SIDE = 96
# Share of the crops that lie where the network contradicts its labels. Such places are few, and other crops seldom
# show them: a yard that it has started to take for a roof, or a garage that it has lost.
CROP_SHARE_ON_MISTAKES = 0.2
# Difference between roof probability and label, from which a place counts as such a mistake.
MISTAKE_LEVEL = 0.3
# Share of the crops that lie near an example. Examples cover little of the image but have the best labels.
CROP_SHARE_ON_EXAMPLES = 0.4
# Share of the crops that lie near a pseudo-labelled roof.
CROP_SHARE_ON_ROOFS = 0.15
# Share of the crops that lie on an empty site: ground where the other date has a building. Rubble and slabs have the
# outline of a house, so a network that is not shown them learns to take them for roofs. The other crops lie anywhere.
CROP_SHARE_ON_SITES = 0.13
# Places on such sites, 8 pixels apart, over which their share rises from nothing to that. Any scene has a few false
# changes, and many crops of those would teach that a roof is ground.
SITE_COUNTS = (50, 150)
# Share of the crops that are magnified, so that houses also serve as examples of large buildings.
CROP_SHARE_MAGNIFIED = 0.06

# --- Pseudo-labels ---

# Magnification of the second view that gives the first labels. Higher finds more sheds, and takes longer.
SECOND_VIEW_ZOOM = 1.25
# Loss weight of a pixel of an example. A pixel that the network labelled itself is less reliable, and has 1.
EXAMPLE_WEIGHT = 3.0
# Pixels around an example that are labelled as ground, so that the network learns where a roof ends.
EXAMPLE_RING_WIDTH = 3
# Mean roof probability above which a blob is labelled as roof. Lower gives more labels and more wrong ones.
SURE_ROOF = 0.72
# Roof probability below which a pixel may be labelled as ground. Higher labels more faint roofs as ground.
SURE_GROUND = 0.4
# Loss weights of roof and of edge on the seam between two buildings. A few wrong pixels there merge them.
SEAM_ROOF_WEIGHT = 2.0
SEAM_EDGE_WEIGHT = 2.5
# Factor on the edge map of a pair, where seams are looked for. Blending two dates, whose roofs lean apart, makes them
# fainter. Higher also divides single buildings.
PAIR_SEAM_GAIN = 1.3
# Pixels of a roof, over which the second opinion loses its power to remove it. Lower also keeps fenced yards.
KEPT_HALL_AREAS = (1000, 2500)
# The same for its mean roof probability in the shipped network. Lower also keeps car parks and vineyards.
KEPT_HALL_ROOFS = (0.68, 0.85)
# Roof probability above which a place that a survey omits may be a building, since the survey may be incomplete.
MISSED_ROOF = 0.9
# Shares of such roof that the survey has, over which the loss weight of the rest, as ground, rises from 0 to 1.
# Lower unlearns the buildings that a poor survey lacks. Higher keeps the yards and roads that are taken for roofs.
SURVEYED_SHARES = (0.55, 0.8)
# Value of `similarity_map` above which two dates share their labels. Lower also shares them across real changes.
UNCHANGED_LIKENESS = 0.4
# The shipped network's change probability above which a place has changed, however similar its edges are.
SURE_CHANGE = 0.7
# Difference in roof probability from which such a change is a building on one date, and an empty site on the other.
SURE_ROOF_DIFFERENCE = 0.2
# Blend weight of the clearer date in the other date's labels, where the two dates are alike.
CLEARER_DATE_WEIGHT = 0.75
# Blend weight of the shipped network on a date without examples. Without it, tuning starts to see roofs in trees and
# rubble.
SHIPPED_BLEND_WEIGHT = 0.5
# Log odds subtracted on such a date where the other date, which has examples, looks different. The reason is the same.
UNCONFIRMED_ROOF_PENALTY = 1.8

# --- Examples that lie beside their roofs ---

# Pixels. A smaller offset is usual in outlines drawn on the roofs.
MIN_EXAMPLE_OFFSET = 3
# Rise in an example's fit to the roof map, from which it agrees with an offset.
MIN_OFFSET_GAIN = 0.02
# Examples that must agree, and their share of all. Roofs lean in other directions in other parts of a mosaic.
MIN_AGREEING_EXAMPLES = 4
MIN_AGREEING_SHARE = 0.6

# --- The pixel classifier that gives the second opinion ---

# More units can fit more roof materials, and take longer.
CLASSIFIER_HIDDEN_UNITS = 32
# Adam steps. More steps fit the examples more closely, and take longer.
CLASSIFIER_STEPS = 250
# Pixels per step: a third each of roof, ground beside a roof, and ground anywhere.
CLASSIFIER_BATCH = 384
# The first rate, as a share of the size of a layer's weights. It falls linearly to zero.
CLASSIFIER_LEARNING_RATE = 0.05
# Log odds. The limit keeps the second opinion from overruling a confident network.
CLASSIFIER_MAX_LOGIT = 4.0
# Roof probability above which a pixel may be a sample of roof.
CLASSIFIER_SURE_ROOF = 0.8
# Such samples for each pixel of an example. Lower loses roofs that are unlike the examples; higher keeps more slabs.
CLASSIFIER_SURE_PER_EXAMPLE = 0.5
# Without examples: the roof probabilities below which a pixel is a sample of ground, beside a roof and anywhere.
CLASSIFIER_GROUND_BESIDE = 0.15
CLASSIFIER_GROUND_ANYWHERE = 0.05
# Factor on its log odds, where they raise the shipped network's. Higher finds more faint roofs, and more yards.
MATERIAL_WEIGHT = 1.4

# --- Raising an under-confident roof map ---

# Only pixels above this probability enter the median, so that ground does not lower it.
MIN_ROOF_PROBABILITY = 0.3
# The median of those pixels on imagery like the training data.
USUAL_ROOF_PROBABILITY = 0.87
# Pixels, or 20 square metres. A smaller confident blob is not counted as a roof.
MIN_COUNTED_ROOF_AREA = 80
# Log odds. A higher limit recovers fainter roofs, and raises more false ones.
MAX_LIFT = 1.2
# Edge probability from which nothing is raised. Higher closes the gaps between neighbours.
MAX_RAISED_EDGE = 0.4
# Pixels of confident roof at which half of the lift applies. In open country the few faint blobs are mistakes, and must
# not be raised.
HALF_LIFT_PIXELS = 2000

"""The hand-set values of fine-tuning."""

SURE = 0.85  # the confidence from which an object is a label; with a lower one, rubble is learned as roof
MIN_ROOFS = 30  # from fewer objects, the network learns its own mistakes; twice as many allow the full rate
STEPS = 50
CROPS = 8  # in a step
LEARNING_RATE = 0.008  # at its peak, as a share of the size of a layer's weights; a higher one makes runs less steady
JITTER = 0.2  # the spread of a crop's angle in radians, and of the logarithms of its scale and brightness

# With examples or footprints.
SURVEY_STEPS = 120  # for the database check, whose many labels repay more steps
EXAMPLE_WEIGHT = 3.0  # in the loss; a pixel that the process has labelled is less reliable, and has 1
# Examples that lie beside their roofs.
MIN_OFFSET_M = 1.5  # a smaller offset is usual in outlines drawn on the roofs
MIN_OFFSET_GAIN = 0.02  # rise in an example's fit to the roof map, from which it agrees with an offset
MIN_AGREEING_EXAMPLES = 4
MIN_AGREEING_SHARE = 0.6  # roofs lean in other directions in other parts of a mosaic

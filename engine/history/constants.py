"""Tuned values of the history of a series of images.

Pixels are working pixels of about 0.5 m. A value that names no source is this project's own choice.
"""

from ..outlines.constants import LEAD_IMAGE_WEIGHT

# Change between images.
FAR_CHANGE_WEIGHT = 0.5  # of the extra change that a comparison over two steps finds, that is added to one step
FAR_ROOF_RANGE = (0.2, 0.5)  # roof probability; over it, a roof before and after an image starts to overrule that image
MIN_SEEN_SHARE = 0.9  # of a rectangle, that must have data in an image for that image to count

# Outlines.
EARLIER_IMAGE_WEIGHT = (1 - LEAD_IMAGE_WEIGHT) / LEAD_IMAGE_WEIGHT  # relative to the next image, as in a pair
MAX_BLENDED_IMAGES = 4  # per pixel of an outline; still earlier images would have little weight

# Dating the footprints of a register.
MIN_FOOTPRINT_ROOF = 0.2  # mean roof probability that some image must show under a footprint, or it is absent
SAME_OUTLINE_IOU = 0.5  # from which a detected building is the footprint's own
FIT_TOLERANCE = 0.1  # within which two buildings fit a footprint equally well; the later is then the registered one
DATING_RING_WIDTH = 3  # pixels around a footprint, whose roof probability is compared with that inside

"""The layers of the network, shared by its NumPy form and by its PyTorch form in `tools/roof_training`."""

from __future__ import annotations

from typing import NamedTuple


class Block(NamedTuple):
    """An inverted residual block: expand, filter each channel alone, project.

    `inputs` and `outputs` count channels, and `kernel` is the side of the filter.
    """

    inputs: int
    outputs: int
    kernel: int
    stride: int
    expansion: int = 6


class Convolution(NamedTuple):
    """`inputs` and `outputs` count channels, and `kernel` is the side of the filter."""

    inputs: int
    outputs: int
    kernel: int
    relu: bool = True


Shapes = dict[str, tuple[int, ...]]


# EfficientNet-Lite0 (Tan and Le 2019) without its last three blocks.
BLOCKS = (
    Block(32, 16, 3, 1, expansion=1),
    Block(16, 24, 3, 2), Block(24, 24, 3, 1),
    Block(24, 40, 5, 2), Block(40, 40, 5, 1),
    Block(40, 80, 3, 2), Block(80, 80, 3, 1), Block(80, 80, 3, 1),
    Block(80, 112, 5, 1), Block(112, 112, 5, 1), Block(112, 112, 5, 1),
    Block(112, 192, 5, 2), Block(192, 192, 5, 1),
)  # fmt: skip
LEVEL_ENDS = (0, 2, 4, 10, 12)  # the last block at strides 2, 4, 8, 16 and 32
FROZEN_BLOCKS = 2  # never trained: their filters suit any photograph, and their gradients are the slowest
CEILING = 6  # the upper limit of the encoder's ReLUs
COARSEST = 32  # pixels on a side of the deepest level's cells

# The number in a layer's name is the stride at which it works.
DECODER = {
    "lift32": Convolution(192, 96, 1, relu=False),
    "skip16": Convolution(112, 96, 1, relu=False),
    "merge16": Convolution(96, 64, 3),
    "skip8": Convolution(40, 64, 1, relu=False),
    "merge8": Convolution(64, 48, 3),
    "skip4": Convolution(24, 48, 1, relu=False),
    "merge4": Convolution(48, 32, 3),
    "lift4": Convolution(32, 16, 1, relu=False),
    "skip2": Convolution(16, 16, 1, relu=False),
    "merge2": Convolution(16, 16, 3),
    "output": Convolution(16, 8, 3, relu=False),
}
CUES = 6  # maps on cells that the change head reads: roof and edge, each as maximum and difference, and two likenesses
CHANGE_HEAD = {
    "describe8": Convolution(40, 16, 1, relu=False),
    "describe4": Convolution(24, 16, 3, relu=False),
    "embed16": Convolution(112, 64, 1),
    "compare16": Convolution(192, 64, 1),
    "change16": Convolution(64, 64, 3),
    "embed8": Convolution(40, 32, 1),
    "compare8": Convolution(96 + CUES, 64, 1),
    "change8": Convolution(64, 48, 3),
    "lift8": Convolution(48, 24, 1, relu=False),
    "compare4": Convolution(16 + CUES, 24, 1),
    "change4": Convolution(24, 24, 3),
    "change": Convolution(24, 1, 1, relu=False),
}
LEAN = 2  # cells by which a roof may be shifted between the dates


def shapes_of(layers: dict[str, Convolution]) -> Shapes:
    """The shape of each layer's kernel and bias, under the names that files use."""
    shapes: Shapes = {}
    for name, (inputs, outputs, kernel, _) in layers.items():
        shapes |= {f"{name}.kernel": (kernel, kernel, inputs, outputs), f"{name}.bias": (outputs,)}
    return shapes


def weight_shapes() -> Shapes:
    """The shape of every array of the whole network, by name."""
    encoder = {"stem": Convolution(3, BLOCKS[0].inputs, 3)}
    for index, block in enumerate(BLOCKS):
        wide = block.inputs * block.expansion
        if block.expansion > 1:
            encoder[f"expand{index}"] = Convolution(block.inputs, wide, 1)
        encoder[f"depthwise{index}"] = Convolution(1, wide, block.kernel)
        encoder[f"project{index}"] = Convolution(wide, block.outputs, 1)
    return shapes_of(encoder | DECODER | CHANGE_HEAD)

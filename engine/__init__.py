"""The mathematics: arrays in, arrays out.

The stages of the default pipeline, in order. `detection.py` runs the last three on one window.

1. `alignment`: moves the earlier image onto the later.
2. `network`: maps of roof, edge and change probability.
3. `regions`: the set of roof regions with the lowest fitted energy, which `optimiser` finds.
4. `buildings`: the status and the changed parts of each building.
5. `outlines`: its polygon.

`rectangles`, `features` and `calibration` are the method of Benedek, Descombes and Zerubia as they published it, and
`edges` and `fusion` are other published methods. `database` places known footprints, and `elevation` prepares heights.
`heights` gives the stages their maps and energy from surface models. `geometry` and `numerics` serve every stage.
A stage's hand-set values are in its `constants.py`, or at the top of its only module.

Conventions, unless a docstring says otherwise:

- Lengths are in working pixels of about half a metre, and areas in pixels. Shapes are in the pixels of their window.
- x is the column and y the row, so pixel (r, c) covers [c, c + 1) x [r, r + 1). A shift is the complex number x + iy.
- Angles are radians from +x towards +y, which is clockwise on the screen.
- A map is a (rows, columns) array, and a mask is a boolean map. A map "on cells" has one value per `CELL` x `CELL`
  pixels. A `part` is the row and column slices of a region of a window.
- Shares and probabilities run from 0 to 1. A negative energy is evidence for a building.
- An object is a roof region with its span of images. A segment is a rectangle with its date flag.
- Equation, figure and section numbers are those of Benedek, Descombes and Zerubia (2012).
"""

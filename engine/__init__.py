"""The mathematics: arrays in, arrays out.

The stages of the default pipeline, in order. `detection.py` runs stages 3 to 7 on one window.

1. `alignment`: moves the earlier image onto the later.
2. `network`: maps of roof, edge and change probability.
3. `change`: the change term of a rectangle.
4. `features`: the building energy of a rectangle, and the birth maps.
5. `point_process`: the set of rectangles with the lowest energy.
6. `outlines`: roof regions and polygons from those rectangles.
7. `buildings`: the status and the confidence of each building.

`calibration` fits the features to examples beforehand. `database` checks known footprints, `history` extends the
pipeline to a series of images, and `elevation` prepares heights. `edges` and `fusion` are the other published methods.
`geometry` and `numerics` serve every stage. A stage's tuned values are in its `constants.py`, or at the top of its
only module.

Conventions, unless a docstring says otherwise:

- Lengths are in working pixels of about half a metre, and areas in pixels. Shapes are in the pixels of their window.
- x is the column and y the row, so pixel (r, c) covers [c, c + 1) x [r, r + 1). A shift is the complex number x + iy.
- Angles are radians from +x towards +y, which is clockwise on the screen.
- A map is a (rows, columns) array, and a mask is a boolean map. A map "on cells" has one value per `CELL` x `CELL`
  pixels. A `part` is the row and column slices of a region of a window.
- Shares and probabilities run from 0 to 1. A negative energy is evidence for a building.
- A segment is one rectangle of the point process with its date flag. A building has one or more.
- Equation, figure and section numbers are those of Benedek, Descombes and Zerubia (2012).
"""

"""The mathematics: arrays in, arrays out.

Lengths are in working pixels of about half a metre. x is the column and y the row, so pixel (r, c) covers
[c, c + 1) x [r, r + 1). Angles are radians from +x towards +y, which is clockwise on the screen.
"""

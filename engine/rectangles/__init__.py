"""The point process of Benedek, Descombes and Zerubia as they published it: rectangles with date flags."""

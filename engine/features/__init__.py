"""Evidence of buildings in one image, and how it becomes their energy.

Equation numbers are those of Benedek, Descombes and Zerubia (2012).
"""

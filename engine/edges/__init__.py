"""Rectangle hypotheses verified edge by edge (Song, Pan, Yang, Li and Li)."""

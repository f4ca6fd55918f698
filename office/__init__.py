"""The work of an office on a result: its review, parcels, register and hand-over. Any thread may run it."""

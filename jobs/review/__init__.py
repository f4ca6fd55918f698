"""An analyst's verdicts on a result: how they are kept, carried to the next run, learned from and reported."""

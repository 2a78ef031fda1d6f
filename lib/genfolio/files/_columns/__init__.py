"""From columns of raw cells to numbers, units and times."""

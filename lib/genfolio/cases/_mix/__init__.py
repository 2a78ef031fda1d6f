"""A country's generation mix: levelised costs, their risk, and the shares that balance the two."""

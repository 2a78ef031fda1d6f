"""The solvers behind the optimisers: the region that limits allow, and the best point in it."""

"""A hydrothermal system, and its operation by stochastic dual dynamic programming."""

"""A company's fleet of plants: which to buy and which to sell."""

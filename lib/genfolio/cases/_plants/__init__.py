"""Plants that are run hour by hour on a market. Fleets and projects share them."""

"""A case of kind `system`: a hydrothermal power system, and the spot prices that it produces."""

"""An hourly market as a case."""

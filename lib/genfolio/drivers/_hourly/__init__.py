"""An hourly market: load, weather-driven output and the price that they set."""

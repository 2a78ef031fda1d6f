"""From a file to a table of raw cells under their headings."""

"""From a path or a DataFrame to a table of text with named columns."""

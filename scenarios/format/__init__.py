"""The scenario file: its schema, how it is read, and the cases that it expands to."""

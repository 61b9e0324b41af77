"""Plans for one item or a catalogue, and what given levels deliver."""

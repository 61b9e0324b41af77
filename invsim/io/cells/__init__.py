"""What cells say: numbers, dates and periods."""

"""From invsim's own log, or a stock system's movements, to the event log."""

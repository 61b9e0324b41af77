"""Which column holds what: the SKU, the time and the kind of event."""

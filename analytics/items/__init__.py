"""An item to plan, and how it is built from sales, logs and tables."""

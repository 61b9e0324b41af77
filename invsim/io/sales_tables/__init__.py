"""From a sales table in any layout to demand per SKU and period."""

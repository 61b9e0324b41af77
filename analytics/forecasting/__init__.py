"""From past sales to the demand ahead."""

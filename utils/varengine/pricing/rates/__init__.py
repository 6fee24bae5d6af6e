"""Zero curves, coupon dates and day counts."""

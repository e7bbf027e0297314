"""The area that a survey stands for: its strata, and the cells that add up to them."""

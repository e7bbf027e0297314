"""Next year's survey, from this year's fit: what each design would cost, and how precise it is."""

"""The finder's own exact algebra: coefficients, forms, and the way from formulas to them and back."""

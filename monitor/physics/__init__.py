"""Pure SI formulas. Each takes numbers or arrays; temperatures are in degC."""

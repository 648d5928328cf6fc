"""Commissioning: settling, pass or fail, and valve advice. Pure: no database and no clock."""

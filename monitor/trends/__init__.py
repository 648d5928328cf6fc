"""Figures over long periods. Pure: no database and no clock."""

"""The Dash app and the HTTP routes."""

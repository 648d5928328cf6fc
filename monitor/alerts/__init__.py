"""Alert states, the outbox and delivery. docs/alerts.md describes them."""

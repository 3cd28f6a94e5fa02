"""The SQLite journal: what was ordered, decided and done."""

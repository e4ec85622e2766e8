"""A seeded synthetic country whose gravity field is known."""

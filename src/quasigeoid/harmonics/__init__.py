"""Global gravity field models and their synthesis."""

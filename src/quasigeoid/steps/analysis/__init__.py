"""The analysis stage: profiles, the error budget and the comparison of settings."""

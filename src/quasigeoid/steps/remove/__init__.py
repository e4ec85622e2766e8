"""The remove stage: the global model and the terrain are taken out of the gravity values."""

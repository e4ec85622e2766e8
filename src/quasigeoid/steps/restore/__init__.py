"""The restore stage: the global model and the terrain are put back at the nodes of the product."""

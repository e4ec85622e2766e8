"""The publish stage: the product's files, the summary, and heights converted with them."""

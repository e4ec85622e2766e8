"""What ties the steps to Snakemake: the plan that rules consult, the frame that scripts run in, and the lock."""

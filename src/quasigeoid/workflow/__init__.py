"""What ties the steps to Snakemake: the plan that rules consult, and the frame that scripts run in."""

"""The deflections stage: deflections of the vertical on grids, at points and along profiles."""

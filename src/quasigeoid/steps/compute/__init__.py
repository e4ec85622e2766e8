"""The compute stage: from residual anomalies at stations to the residual height anomaly."""

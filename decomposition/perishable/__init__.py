"""The formulations of the perishable models with routes."""

"""Set a plan against a baseline, and solve for whichever of the two is not given."""

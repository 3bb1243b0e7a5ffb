"""Tables and plots from the records of a suite."""

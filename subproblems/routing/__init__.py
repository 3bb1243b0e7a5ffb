"""Route columns: pricing by labelling, arc fixing, enumeration, and the cuts on routes."""

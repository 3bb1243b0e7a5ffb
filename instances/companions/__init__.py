"""Models beside the main one, whose plans are tables: their data, checkers and generators."""

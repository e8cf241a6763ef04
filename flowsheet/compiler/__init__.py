"""From a syntax tree to equation templates, and from those to a numeric system."""

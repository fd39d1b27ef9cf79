"""Orderings, encodings, building decision diagrams, and the implicant tree. The only place that imports `dd`."""

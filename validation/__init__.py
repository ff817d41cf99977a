"""Comparisons with closed forms, finite elements, the paper and experiments."""

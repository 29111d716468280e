"""Errors, array types and machine resources: what every stage shares."""

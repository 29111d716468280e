"""Errors, validation and machine resources: what every stage shares."""

"""Comparing estimators, and the baselines that the paper discusses."""

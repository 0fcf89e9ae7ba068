"""Simulated recordings, and mixtures of real ones, whose true fetal beats are known."""

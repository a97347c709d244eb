"""Figures for notebooks."""

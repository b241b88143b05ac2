"""Containers, each of which turns itself into a plain dict and back."""

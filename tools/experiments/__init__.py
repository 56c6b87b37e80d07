"""Experiments that anyone can run again."""

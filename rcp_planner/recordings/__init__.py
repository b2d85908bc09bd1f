"""Bags, tables and live messages in, scored rollouts out."""

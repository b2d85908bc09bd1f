"""Encounters, close calls and contacts: one count for the live robot, bags and studies."""

"""The encounters, close calls and contacts in any robot's bag."""

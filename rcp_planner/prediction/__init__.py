"""Where the agents will go."""

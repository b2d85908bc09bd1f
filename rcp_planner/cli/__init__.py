"""The `rcp-planner` command."""

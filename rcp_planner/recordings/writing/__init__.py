"""Record a robot for as long as it runs, within a size limit."""

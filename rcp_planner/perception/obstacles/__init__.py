"""Walls and unseen space, from scans, point clouds and costmaps."""

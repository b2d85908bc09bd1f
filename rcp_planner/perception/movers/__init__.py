"""People and other movers, found in planar laser scans."""

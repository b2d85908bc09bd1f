"""From files to columns: the formats that tables come in."""

"""`python -m rcp_planner` is the `rcp-planner` command."""

import sys

from rcp_planner.cli.main import main

if __name__ == "__main__":
    sys.exit(main())

"""`python -m moma_ros` is the `moma` command."""

import sys

from moma_ros.cli import main

sys.exit(main())

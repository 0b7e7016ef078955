"""python -m rhcore"""

import sys

from rhcore._cli.main import main

sys.exit(main())

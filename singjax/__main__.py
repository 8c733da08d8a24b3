import sys

from singjax.cli import main

sys.exit(main())

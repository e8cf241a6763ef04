import sys

from flowsheet.cli import main

sys.exit(main())

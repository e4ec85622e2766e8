import sys

from quasigeoid.cli import main

sys.exit(main())

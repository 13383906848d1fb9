import sys

from voltplast._cli import main

sys.exit(main())

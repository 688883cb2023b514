import sys

from covey.errors import BadInput
from covey_planner.main import main

try:
    main()
except BadInput as error:
    print(error, file=sys.stderr)
    sys.exit(2)

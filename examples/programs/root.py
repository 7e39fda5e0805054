"""Prints the integer square root of each line."""

import json
import math
import sys

for line in sys.stdin:
    print(json.dumps(math.isqrt(json.loads(line))), flush=True)

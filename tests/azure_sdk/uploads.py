"""Prints as JSON the files that azure-ai-ml would upload for each source spec.

Usage: uploads.py SPEC...
"""

import json
import sys
from pathlib import Path

import oracle

if __name__ == "__main__":
    uploads = {spec: oracle.upload(oracle.load(Path(spec))) for spec in sys.argv[1:]}
    json.dump(uploads, sys.stdout)

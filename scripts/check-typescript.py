"""Generates the TypeScript client from openapi.json, compiles it, and runs it against a service.

Then it grades the TypeScript tool, which must get a full grade.
"""

import subprocess
import sys
from pathlib import Path

from xpdr_client import LocalService

FOLDER = Path(__file__).parent.parent / "clients" / "typescript"

with LocalService() as service:
    for arguments in (["ci", "--no-audit", "--no-fund"], ["run", "build"], ["start", "--", service.url]):
        subprocess.run(["npm", *arguments], cwd=FOLDER, check=True)

tool = ["node", "--experimental-websocket", "build/procedures.js", "{url}"]
subprocess.run([sys.executable, "-m", "xpdr", "grade", "--jobs", "2", "--", *tool], cwd=FOLDER, check=True)

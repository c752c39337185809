from xpdr.errors import InputError as InputError
from xpdr.errors import NoReplyError as NoReplyError
from xpdr.errors import RefusedError as RefusedError
from xpdr.judges.inspection.decoding import decode as decode
from xpdr.judges.inspection.report import InspectionReport as InspectionReport
from xpdr.judges.inspection.run import inspect as inspect
from xpdr.library import Airspace as Airspace
from xpdr.library import Transponder as Transponder

__version__: str
DEFAULT_URL: str

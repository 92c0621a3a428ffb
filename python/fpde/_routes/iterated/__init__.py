"""The route for what is not a Kronecker sum: Newton and GMRES round the fast solver."""

from .breakdown import BreakdownError
from .functions import Call
from .grid import point_count
from .notes import notes_of
from .route import Iterated

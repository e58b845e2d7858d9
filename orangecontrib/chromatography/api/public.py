"""The public names: what each of these modules lists in its `__all__`."""

# ruff: noqa: F403

from .alignment import *
from .averaging import *
from .bands import *
from .baseline import *
from .bounds import *
from .fractions import *
from .identification import *
from .identity import *
from .integration import *
from .matching import *
from .molar_masses import *
from .pair import *
from .peak_summary import *
from .pooling import *
from .quantification import *
from .reading import *
from .recursion import *
from .reporting import *
from .results import *
from .retention import *
from .samples import *
from .separation import *
from .sequences import *
from .simulation import *
from .smoothing import *
from .spikes import *
from .tanh import *
from .viewing import *
from .writing import *

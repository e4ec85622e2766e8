# The public names. Type checkers read this file, and `__init__.py` loads each name from it on first use.
from .config.sources import ModelSource as ModelSource
from .datums import Conventions as Conventions
from .deflections.reductions import direction_correction as direction_correction
from .deflections.reductions import laplace_correction as laplace_correction
from .deflections.reductions import total_deflection as total_deflection
from .deflections.reductions import zenith_correction as zenith_correction
from .ellipsoid import normal_gravity as normal_gravity
from .errors import InputError as InputError
from .fit.surface import BenchmarkFit as BenchmarkFit
from .formats.gfc import read_model as read_model
from .grid import Bounds as Bounds
from .grid import Grid as Grid
from .grid import Lattice as Lattice
from .harmonics.synthesis import ModelField as ModelField
from .levelling.heights import convert_height as convert_height
from .levelling.heights import height_to_number as height_to_number
from .levelling.heights import normal_correction as normal_correction
from .levelling.heights import number_to_height as number_to_height
from .steps.project import run as run
from .steps.publish.heights import ellipsoidal_to_normal as ellipsoidal_to_normal
from .steps.publish.heights import normal_to_ellipsoidal as normal_to_ellipsoidal
from .stokes.kernel import Kernel as Kernel
from .stokes.solution import Anomalies as Anomalies
from .storage import read_grid as read_grid
from .storage import read_table as read_table
from .terrain.dem import Dem as Dem
from .terrain.dem import reference_surface as reference_surface
from .terrain.masses import Masses as Masses
from .units import ARCSEC as ARCSEC
from .units import GPU as GPU
from .units import MGAL as MGAL

__version__: str

# The public names. `__init__.py` reads this list, and so do type checkers.

from .api.comparison import Comparison as Comparison
from .api.comparison import compare as compare
from .api.files import load as load
from .api.files import write_matrices as write_matrices
from .api.growth import Fit as Fit
from .api.growth import fit as fit
from .api.mortality import MortalityFit as MortalityFit
from .api.mortality import fit_mortality as fit_mortality
from .api.own_estimators import Estimator as Estimator
from .api.own_estimators import Parameter as Parameter
from .api.own_estimators import register as register
from .api.projection import Projection as Projection
from .api.projection import project as project
from .api.pymc_models import build_model as build_model
from .api.pymc_models import from_pymc as from_pymc
from .api.pymc_models import transition_matrix as transition_matrix
from .api.study import plot_study as plot_study
from .api.study import run_study as run_study
from .errors import InputError as InputError
from .tags import Tags as Tags
from .tags import read_tags as read_tags

__version__: str

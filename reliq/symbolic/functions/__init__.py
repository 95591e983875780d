"""The special functions. Each is one entry, from which its reading, its printing and every arithmetic follow."""

from reliq.symbolic.functions import inverses, stable, standard
from reliq.symbolic.functions.entry import FUNCTIONS, Function, entry_of, register

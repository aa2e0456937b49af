"""The linear filter and smoother once more, as loops that numba compiles.

To learn the algorithms, read `kfutils.textbook`: the results are the same. Here, `choice`
decides when compiling pays and `calls` lays out the arrays for `loops`, which needs numba.
"""

from kfutils._internal.aliases import keep_old_paths

keep_old_paths(__name__)

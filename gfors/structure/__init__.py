"""Structure in a model's matrix that `method="paper"` uses.

It needs neither torch nor numba, so that the service can refuse, at submission, options that do not fit a model.
"""
